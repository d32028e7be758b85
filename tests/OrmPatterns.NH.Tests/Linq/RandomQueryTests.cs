using System.Collections;
using System.Globalization;
using System.Linq.Expressions;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Linq;

/// <summary>Random queries give what LINQ to objects gives. <c>ORMPATTERNS_QUERIES</c> and <c>ORMPATTERNS_SEED</c> set how many, and the first seed.</summary>
[OnEveryDatabase]
public sealed class RandomQueryTests(Engine engine) : LibraryFixture(engine)
{
    private const int ChangesAmong = 8;

    [Test]
    public async Task Reads_updates_and_deletes_agree_with_LINQ_to_objects()
    {
        // Without statistics PostgreSQL takes the tables for large, and compiles each plan to machine code.
        Array.ForEach(["author", "author_tag", "shelf", "book", "novel", "manual"], table =>
            Db.Execute($"analyze {table}")
        );
        var count = Setting("ORMPATTERNS_QUERIES", 300);
        var wrong = new List<string>();
        var refused = new List<string>();
        var withRows = 0;
        foreach (var seed in Enumerable.Range(Setting("ORMPATTERNS_SEED", 1), count))
        {
            using var log = SqlLog.Capture();
            var trial = new Trial();
            try
            {
                await (seed % ChangesAmong == 0 ? ChangeAsync(seed, trial) : ReadAsync(seed, trial));
            }
            catch (QueryTranslationException refusal)
            {
                refused.Add($"Seed {seed}: {refusal.Message} {refusal.InnerException}");
                continue;
            }
            catch (Exception failure)
            {
                trial.Actual = failure.ToString();
            }

            withRows += trial.Expected == "[]" ? 0 : 1;
            if (trial.Actual != trial.Expected)
            {
                wrong.Add(
                    $"Seed {seed}: {trial.Query}\nExpected {trial.Expected}\nActual   {trial.Actual}\n{string.Join('\n', log.Statements.Select(one => one.Sql))}"
                );
            }
        }

        await TestContext.Out.WriteLineAsync(
            $"{count} queries, {withRows} with results: {wrong.Count} wrong, {refused.Count} refused."
        );
        await TestContext.Out.WriteLineAsync(Shortest(refused));
        using (Assert.EnterMultipleScope())
        {
            Assert.That(wrong, Has.Count.Zero, Shortest(wrong));
            Assert.That(refused, Has.Count.LessThanOrEqualTo(count / 50));
            Assert.That(withRows, Is.GreaterThanOrEqualTo(count / 2), "Empty results would prove little.");
        }
    }

    private static int Setting(string name, int otherwise) =>
        Environment.GetEnvironmentVariable(name) is { } text
            ? int.Parse(text, CultureInfo.InvariantCulture)
            : otherwise;

    private static string Shortest(List<string> reports) =>
        string.Join("\n\n", reports.OrderBy(report => report.Length).Take(8));

    private static RandomQuery ForObjects(int seed) =>
        new(
            seed,
            [
                Expression.Constant(Objects.Authors),
                Expression.Constant(Objects.Books),
                Expression.Constant(Objects.Shelves),
            ],
            forObjects: true
        );

    private static RandomQuery ForDatabase(int seed, Work work) =>
        new(
            seed,
            [
                work.Session.Query<Author>().Expression,
                work.Session.Query<Book>().Expression,
                work.Session.Query<Shelf>().Expression,
            ],
            forObjects: false
        );

    private static object? Evaluate(Expression query) =>
        Expression
            .Lambda<Func<object?>>(Expression.Convert(query, typeof(object)))
            .Compile(preferInterpretation: true)();

    private static string IdsOf(IEnumerable ids) =>
        Results.Describe(
            ids.Cast<object>().Select(id => Convert.ToInt32(id, CultureInfo.InvariantCulture)).Distinct(),
            isOrdered: false
        );

    private Task ReadAsync(int seed, Trial trial)
    {
        var expected = ForObjects(seed).Read();
        trial.Expected = Results.Describe(Evaluate(expected.Query), expected.IsOrdered);
        return Read(work =>
        {
            trial.Query = ForDatabase(seed, work).Read().Query;
            trial.Actual = Results.Describe(
                work.Session.Query<Author>().Provider.Execute(trial.Query),
                expected.IsOrdered
            );
            return Task.CompletedTask;
        });
    }

    /// <summary>Updates authors, updates books or deletes books, and rolls back.</summary>
    private async Task ChangeAsync(int seed, Trial trial)
    {
        var kind = seed / ChangesAmong % 3;
        var type = kind == 0 ? typeof(Author) : typeof(Book);
        var entities = ((IEnumerable)Evaluate(ForObjects(seed).Entities(type))!).OfType<object>();
        var ids = entities
            .Select(entity => entity is Author author ? author.Id : ((Book)entity).Id)
            .Distinct()
            .ToList();
        trial.Expected = $"{ids.Count} {IdsOf(ids)}";
        await Fails<RollBack>(() =>
            Write(async work =>
            {
                var session = work.Session;
                trial.Query = ForDatabase(seed, work).Entities(type);
                var query = session
                    .Query<Author>()
                    .Provider.CreateQuery(
                        Expression.Call(typeof(Queryable), nameof(Queryable.Cast), [type], trial.Query)
                    );
                var count = await (
                    query switch
                    {
                        IQueryable<Author> authors => authors.UpdateAsync(x => new Author { Touched = x.Touched + 1 }),
                        IQueryable<Book> books when kind == 1 => books.UpdateAsync(x => new Book
                        {
                            Touched = x.Touched + 1,
                        }),
                        _ => ((IQueryable<Book>)query).DeleteAsync(),
                    }
                );
                var stored = await session
                    .CreateSQLQuery(kind == 2 ? "select id from book" : $"select id from {type.Name} where touched = 1")
                    .ListAsync();
                var left = stored.Cast<object>().Select(id => Convert.ToInt32(id, CultureInfo.InvariantCulture));
                trial.Actual =
                    $"{count} {IdsOf(kind == 2 ? new Library(asFiltered: false).Books.Select(book => book.Id).Except(left) : left)}";
                throw new RollBack();
            })
        );
    }

    private sealed class Trial
    {
        public Expression? Query { get; set; }

        public string? Expected { get; set; }

        public string? Actual { get; set; }
    }

    private sealed class RollBack : Exception;
}
