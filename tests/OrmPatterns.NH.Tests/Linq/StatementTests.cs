using System.Linq.Expressions;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Linq;

/// <summary>The SQL that is sent, and what is refused in its place.</summary>
[OnEveryDatabase]
public sealed class StatementTests(Engine engine) : LibraryFixture(engine)
{
    [Test]
    public Task The_SQL_has_no_needless_nesting_join_or_null_test() =>
        Sent(all =>
        {
            string? anyName = null;
            using (Assert.EnterMultipleScope())
            {
                Assert.That(
                    Text(
                        all.Authors.Where(x => anyName == null || x.Name == anyName)
                            .Where(x => x.Id != 3)
                            .Select(x => x.Name)
                    ),
                    Is.EqualTo("select a0_.name from author a0_ where a0_.id <> ?")
                );
                Assert.That(
                    Text(all.Authors.Where(x => !(x.Age > 3)).Select(x => (int?)x.Mentor.Id)),
                    Is.EqualTo("select a0_.mentor_id from author a0_ where a0_.age <= ? or a0_.age is null")
                );
                Assert.That(
                    Text(all.Authors.GroupBy(x => x.Name).Where(g => g.Count() > 1).Select(g => g.Key)),
                    Is.EqualTo("select a0_.name from author a0_ group by a0_.name having count(*) > ?")
                );
                Assert.That(
                    Text(all.Authors.Join(all.Shelves, x => x.Age, s => s.Width, (x, s) => s.Id.Place)),
                    Is.EqualTo("select s1_.place from author a0_ inner join shelf s1_ on s1_.width = a0_.age")
                );
            }

            return Task.CompletedTask;
        });

    [Test]
    public async Task ToQueryString_sends_nothing_and_shows_each_statement_without_values()
    {
        var text = "";
        static IQueryable<List<int>> Query(Tables all) =>
            all.Authors.Where(x => x.Name == "abc").Select(x => x.Books.Select(b => b.Id).ToList());

        var unsent = await Sent(all =>
        {
            text = Query(all).ToQueryString();
            return Task.FromResult(text);
        });
        var sent = await Sent(all => Query(all).ToListAsync());

        Assert.That(unsent, Is.Empty);
        Assert.That(text.Split(";\n"), Is.EqualTo(sent).And.Length.EqualTo(2));
        Assert.That(text, Does.Not.Contain("abc"));
    }

    [Test]
    public async Task Each_list_takes_one_statement_and_is_whole_on_a_page()
    {
        Page<Pair<int, List<Pair<int, List<string>>>>> page = null;

        var sent = await Sent(async all =>
            page = await all
                .Shelves.Select(x => new Pair<int, List<Pair<int, List<string>>>>(
                    x.Id.Room,
                    x.Books.Select(b => new Pair<int, List<string>>(b.Id, b.Author.Tags.ToList())).ToList()
                ))
                .ToPageAsync(PageRequest.Of(0, 2))
        );

        var expected = Objects
            .Shelves.Take(2)
            .Select(x => new
            {
                x.Id.Room,
                Books = x.Books.Select(b => new { b.Id, Tags = b.Author?.Tags.ToList() ?? [] }),
            });
        Assert.That(Results.Describe(page.Items), Is.EqualTo(Results.Describe(expected)));
        Assert.That(page.TotalCount, Is.EqualTo(4));
        Assert.That(sent, Has.Count.EqualTo(3));
    }

    [Test]
    public async Task A_condition_at_the_end_of_a_path_makes_its_joins_inner()
    {
        var mentor = Objects.Books.Select(x => x.Author?.Mentor).First(x => x?.Name is not null);
        var found = new List<int>();

        var sent = await Sent(async all =>
            found = await all.Books.Where(x => x.Author.Mentor.Name == mentor.Name).Select(x => x.Id).ToListAsync()
        );

        Assert.That(sent.Single(), Does.Contain("inner join").And.Not.Contain("left outer join"));
        Assert.That(
            found,
            Is.EquivalentTo(Objects.Books.Where(x => x.Author?.Mentor?.Name == mentor.Name).Select(x => x.Id))
        );
    }

    [Test]
    public async Task What_SQL_cannot_do_is_refused_with_the_expression_and_a_remedy()
    {
        var names = new HashSet<string>(EqualityComparer<string>.Create((a, b) => a == b, _ => 0)) { "secret" };
        Func<Book, bool> compiled = x => x.Id > 1;
        (Func<Tables, IQueryable> Query, string Quote, string Remedy)[] refused =
        [
            (all => all.Books.Where(x => IsGood(x.Title, "secret")), "IsGood(x.Title", "Only the last Select"),
            (all => all.Books.Select(x => IsGood(x.Title, "")).Distinct(), "IsGood(", "Only the last Select"),
            (all => all.Books.Where(x => names.Contains(x.Title)), "names", "StringComparer"),
            (all => all.Books.OrderBy(x => x.Title, StringComparer.Ordinal), "OrderBy", "comparer"),
            (all => all.Books.TakeWhile(x => x.Id < 3), "TakeWhile", "after ToListAsync"),
            (all => all.Authors.Where(x => x.Books.Any(compiled)), "compiled", "Expression"),
            (all => all.Books.Select(x => new Trimmed(x.Title)).Where(x => x.Text == "a"), "x.Text", "initializer"),
        ];

        var sent = await Sent(all =>
        {
            foreach (var (query, quote, remedy) in refused)
            {
                var refusal = Assert.Throws<QueryTranslationException>(() => query(all).GetEnumerator(), quote);
                Assert.That(refusal.Message, Does.Contain(quote).And.Contain(remedy).And.Not.Contain("secret"));
            }

            return Task.CompletedTask;
        });

        Assert.That(sent, Is.Empty);
    }

    [Test]
    public Task A_thousand_conditions_joined_by_or_are_one_level()
    {
        var book = Expression.Parameter(typeof(Book));
        var tests = Enumerable
            .Range(0, 1000)
            .Select(i => Expression.Equal(Expression.Property(book, nameof(Book.Id)), Expression.Constant(i * 3)));
        var any = Expression.Lambda<Func<Book, bool>>(tests.Aggregate(Expression.OrElse), book);

        return Agrees(all => all.Books.Where(any).OrderBy(x => x.Id));
    }

    [Test]
    public Task A_long_chain_runs_and_one_beyond_the_limit_is_refused() =>
        Sent(async all =>
        {
            IQueryable<Book> Chain(int length) =>
                Enumerable.Range(0, length).Aggregate(all.Books, (query, i) => query.Where(x => x.Id != i + 2));

            Assert.That(await Chain(900).CountAsync(), Is.EqualTo(1));
            Assert.That(
                (await Fails<QueryTranslationException>(() => Chain(20_000).CountAsync())).Message,
                Does.Contain("1000 levels")
            );
        });

    private static bool IsGood(string? title, string other) => title != other;

    /// <summary>The SQL without what differs between the databases.</summary>
    private static string Text(IQueryable query) =>
        System.Text.RegularExpressions.Regex.Replace(query.ToQueryString().Replace("\"", ""), @"[@:]p\d+", "?");

    private sealed class Trimmed(string text)
    {
        public string Text { get; } = text.Trim();
    }
}
