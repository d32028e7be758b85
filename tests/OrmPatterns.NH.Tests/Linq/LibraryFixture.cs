using System.Runtime.CompilerServices;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Linq;

/// <summary>The three queries that a test starts from.</summary>
public sealed record Tables(IQueryable<Author> Authors, IQueryable<Book> Books, IQueryable<Shelf> Shelves);

/// <summary>Each test has the <see cref="Library"/> in its database.</summary>
public abstract class LibraryFixture(Engine engine) : DatabaseFixture(engine)
{
    protected static Library Objects { get; } = new(asFiltered: true);

    [SetUp]
    public Task Seed() => Save(new Library(asFiltered: false).All);

    protected static Tables TablesOf(Work work) =>
        new(work.Session.Query<Author>(), work.Session.Query<Book>(), work.Session.Query<Shelf>());

    protected override void Configure(OrmPatternsBuilder orm) => Library.Configure(orm);

    /// <summary>Runs a test in a read-only unit, and returns the statements that it has sent.</summary>
    protected async Task<List<string>> Sent(Func<Tables, Task> test)
    {
        using var log = SqlLog.Capture();
        await Read(work => test(TablesOf(work)));
        return [.. log.Statements.Select(statement => statement.Sql)];
    }

    /// <summary>Asserts that the database gives what LINQ to objects gives.</summary>
    protected Task Agrees<T>(
        Func<Tables, IQueryable<T>> query,
        [CallerArgumentExpression(nameof(query))] string text = ""
    ) =>
        Read(async work =>
        {
            var expected = query(
                new Tables(Objects.Authors.AsQueryable(), Objects.Books.AsQueryable(), Objects.Shelves.AsQueryable())
            );
            var actual = await query(TablesOf(work)).ToListAsync();
            Assert.That(
                actual.Select(item => Results.Describe(item)),
                Is.EqualTo(expected.AsEnumerable().Select(item => Results.Describe(item))),
                text
            );
        });
}
