using System.Collections.ObjectModel;
using System.Linq.Expressions;
using System.Reflection;
using NHibernate;
using NHibernate.Hql.Ast;
using NHibernate.Linq;
using NHibernate.Linq.Functions;
using NHibernate.Linq.Visitors;

namespace OrmPatterns.NH.Tests.Linq;

/// <summary>What NHibernate adds to LINQ works with the compiler.</summary>
[OnEveryDatabase]
public sealed class NHibernateFeatureTests(Engine engine) : LibraryFixture(engine)
{
    [Test]
    public async Task One_FetchMany_is_a_join_and_under_a_limit_a_statement_of_its_own()
    {
        List<Author> whole = null;
        List<Author> limited = null;

        var joined = await Sent(async all =>
            whole = await all.Authors.OrderBy(x => x.Id).FetchMany(x => x.Books).ThenFetch(x => x.Shelf).ToListAsync()
        );
        var split = await Sent(async all =>
            limited = await all.Authors.OrderBy(x => x.Id).FetchMany(x => x.Books).Take(2).ToListAsync()
        );

        Assert.That(
            whole.Select(x => x.Books.Sum(b => b.Shelf?.Width)),
            Is.EqualTo(Objects.Authors.Select(x => x.Books.Sum(b => b.Shelf?.Width)))
        );
        Assert.That(joined, Has.Count.EqualTo(1));
        Assert.That(limited.Select(x => x.Books.Count), Is.EqualTo(Objects.Authors.Take(2).Select(x => x.Books.Count)));
        Assert.That(split, Has.Count.EqualTo(2));
    }

    [Test]
    public Task Options_hold_for_follow_up_statements() =>
        Write(async work =>
        {
            var query = TablesOf(work).Authors.Where(x => x.Books.Any()).Take(2).FetchMany(x => x.Books);

            var authors = await query.WithOptions(options => options.SetReadOnly(true).SetTimeout(5)).ToListAsync();

            Assert.That(authors.SelectMany(x => x.Books).Select(work.Session.IsReadOnly), Is.Not.Empty.And.All.True);
        });

    [Test]
    public async Task A_cacheable_query_is_answered_from_the_cache_for_the_same_values_only()
    {
        Start(orm => orm.UseSecondLevelCache(TimeSpan.FromMinutes(5)));
        var found = new List<string>();
        Task<List<string>> Ask(params int[] ids) =>
            Sent(async all =>
            {
                var query = all
                    .Authors.Where(x => ids.Contains(x.Id))
                    .Select(x => new { x.Id, Tags = x.Tags.ToList() });
                found.Add(
                    Results.Describe(await query.WithOptions(options => options.SetCacheable(true)).ToListAsync())
                );
            });

        Assert.That(await Ask(1), Has.Count.EqualTo(2));
        Assert.That(await Ask(1), Is.Empty);
        Assert.That(await Ask(3), Is.Not.Empty);
        Assert.That(found, Is.EqualTo(["[(1, ['b'])]", "[(1, ['b'])]", "[(3, [])]"]));
    }

    [Test]
    public async Task Futures_go_together_with_those_of_HQL()
    {
        using var log = SqlLog.Capture();

        await Read(async work =>
        {
            var all = TablesOf(work);
            var count = all.Books.Take(2).ToFutureValue(query => query.Count());
            var written = work
                .Session.CreateQuery("select a.Id from Author a where a.Name = :name")
                .SetString("name", "ca")
                .Future<int>();
            var ids = all
                .Authors.Where(x => new[] { 2, 4 }.Contains(x.Id))
                .OrderBy(x => x.Id)
                .Select(x => x.Id)
                .ToFuture();
            var first = all.Authors.OrderBy(x => x.Id).ToFutureValue(query => query.First(x => x.Id > 2));

            Assert.That(await count.GetValueAsync(), Is.EqualTo(2));
            Assert.That(written.GetEnumerable(), Is.EqualTo([5]));
            Assert.That(ids.GetEnumerable(), Is.EqualTo([2, 4]));
            Assert.That(first.Value.Id, Is.EqualTo(3));
        });

        Assert.That(log.Statements, Has.Count.EqualTo(1));
    }

    [Test]
    public void A_stateless_session_fetches_and_updates()
    {
        using var session = Host.GetRequiredService<ISessionFactory>().OpenStatelessSession();

        var changed = session.Query<Author>().Where(x => !(x.Age > 0)).Update(x => new Author { Touched = 7 });
        var author = session.Query<Author>().FetchMany(x => x.Tags).FetchMany(x => x.Books).Single(x => x.Id == 1);

        Assert.That(changed, Is.EqualTo(Objects.Authors.Count(x => !(x.Age > 0))));
        Assert.That(author.Touched, Is.EqualTo(7));
        Assert.That(author.Tags, Is.EquivalentTo(Objects.Authors[0].Tags));
    }

    [Test]
    public async Task WithLock_locks_the_root_table()
    {
        using var log = SqlLog.Capture();

        await Write(async work =>
        {
            var book = await TablesOf(work)
                .Books.Where(x => x.Id == 1)
                .Fetch(x => x.Author)
                .WithLock(LockMode.Upgrade)
                .SingleAsync();

            Assert.That(book, Is.InstanceOf<Manual>());
            Assert.That(work.Session.GetCurrentLockMode(book), Is.EqualTo(LockMode.Upgrade));
        });

        Assert.That(log.Statements.Single().Sql, Does.Contain("for update"));
    }

    [Test]
    public async Task An_update_reloads_what_the_session_holds_and_an_insert_takes_its_rows_from_a_query()
    {
        await Write(async work =>
        {
            var all = TablesOf(work);
            var book = await all.Books.SingleAsync(x => x.Id == 3);

            await all
                .Books.OfType<Novel>()
                .Where(x => x.Author.Name != "none")
                .UpdateAsync(x => new Novel { Title = x.Author.Name + "!", Size = 9 });
            await all
                .Authors.OrderBy(x => x.Id)
                .Take(2)
                .InsertIntoAsync(x => new Author
                {
                    Id = x.Id + 100,
                    Name = "copy",
                    Standing = x.Standing,
                    IsActive = x.Age > 0,
                    Touched = 0,
                    Mentor = x,
                });

            Assert.That(book.Title, Is.EqualTo(book.Author.Name + "!"));
            Assert.That(((Novel)book).Size, Is.EqualTo(9));
            Assert.That(
                all.Authors.Where(x => x.Name == "copy").OrderBy(x => x.Id).Select(x => x.Mentor.Id),
                Is.EqualTo([1, 2])
            );
        });
    }

    [Test]
    public async Task The_applications_functions_run_in_the_database()
    {
        Start(orm => orm.ConfigureNHibernate(settings => settings.LinqToHqlGeneratorsRegistry<Registry>()));

        await Agrees(all => all.Authors.Where(x => Absolute(x.Id - 4) == 1).OrderBy(x => x.Id));
        await Agrees(all => all.Authors.Where(x => !IsLongerThan(x.Name, 1)).OrderBy(x => x.Id));
    }

    [Test]
    public async Task The_clock_is_the_servers_only_if_the_application_says_so()
    {
        static Task Past(Tables all) => all.Books.CountAsync(x => x.Published < DateTime.Today);
        var byDefault = await Sent(Past);
        Start(orm =>
            orm.ConfigureNHibernate(settings => settings.SetProperty("linqtohql.legacy_preevaluation", "false"))
        );
        await Started();

        Assert.That(byDefault.Single(), Does.Not.Contain("current_"));
        Assert.That((await Sent(Past)).Single(), Does.Contain("current_"));
    }

    [Test]
    public async Task A_shape_is_compiled_once_until_others_have_pushed_it_out()
    {
        Start(orm =>
            orm.ConfigureNHibernate(settings =>
                settings.SetProperty("query.plan_cache_max_size", "8").LinqToHqlGeneratorsRegistry<Registry>()
            )
        );
        var generator = (
            (Registry)
                ((NHibernate.Engine.ISessionFactoryImplementor)Host.GetRequiredService<ISessionFactory>())
                    .Settings
                    .LinqToHqlGeneratorsRegistry
        ).Generator;

        await Sent(async all =>
        {
            Task<int> Count(int length) => all.Authors.CountAsync(x => IsLongerThan(x.Name, length));
            Assert.That(await Count(1), Is.EqualTo(3));
            Assert.That(await Count(2), Is.EqualTo(1));
            Assert.That(generator.Calls, Is.EqualTo(1));

            var other = all.Authors;
            for (var i = 0; i < 20; i++)
            {
                other = other.Where(x => x.Id > 0);
                await other.CountAsync();
            }

            await Count(1);
            Assert.That(generator.Calls, Is.EqualTo(2));
        });
    }

    [LinqExtensionMethod("abs")]
    private static int Absolute(int number) => Math.Abs(number);

    private static bool IsLongerThan(string? text, int length) => text?.Length > length;

    public sealed class Registry : DefaultLinqToHqlGeneratorsRegistry
    {
        public Registry() => this.Merge(Generator);

        public LongerThanGenerator Generator { get; } = new();
    }

    public sealed class LongerThanGenerator : BaseHqlGeneratorForMethod
    {
        public LongerThanGenerator() => SupportedMethods = [((Func<string, int, bool>)IsLongerThan).Method];

        public int Calls { get; private set; }

        public override HqlTreeNode BuildHql(
            MethodInfo method,
            Expression targetObject,
            ReadOnlyCollection<Expression> arguments,
            HqlTreeBuilder treeBuilder,
            IHqlExpressionVisitor visitor
        )
        {
            Calls++;
            return treeBuilder.GreaterThan(
                treeBuilder.MethodCall("length", visitor.Visit(arguments[0]).AsExpression()),
                visitor.Visit(arguments[1]).AsExpression()
            );
        }
    }
}
