using Catalogue.Identity.ScopedSequence;
using NHibernate.Id;

namespace OrmPatterns.NH.Tests.Identity;

[OnEveryDatabase]
public sealed class ScopedSequenceTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<Voucher>();

    [Test]
    public async Task Each_scope_counts_by_itself_in_blocks_and_goes_on_after_a_restart()
    {
        var sent = await Writes(work =>
            work.Of<Voucher, long>()
                .InsertAllAsync(
                    Enumerable.Range(0, 24).Select(i => new Voucher { Branch = i % 2 == 0 ? "north" : "it's" })
                )
        );
        Use<Voucher>();
        var afterRestart = await Writes(work => work.Of<Voucher, long>().AddAsync(new Voucher { Branch = "north" }));

        Assert.That(
            Db.Rows("select number from voucher where branch = 'north' order by id"),
            Is.EqualTo(Enumerable.Range(1, 12).Append(21).Select(n => $"{n}"))
        );
        Assert.That(
            sent.Count(statement => statement.Sql.StartsWith("insert into ormpatterns_counter")),
            Is.EqualTo(4)
        );
        var found = await Read(work => work.Get<IVoucherRepository>().FindByBranchAndNumberAsync("it's", 12));
        Assert.That(found.Branch, Is.EqualTo("it's"));
        Assert.That(found.Number, Is.EqualTo(12));
        SqlAssert.Matches(
            afterRestart,
            "select max(number) from voucher where branch = ?",
            "insert into ormpatterns_counter … on conflict (name, scope) do update",
            "select last_value, format_version from ormpatterns_counter",
            "insert into voucher (branch, number)"
        );
        PatternPage.AssertShows(Db, "ScopedSequence", afterRestart);
    }

    [Test]
    public async Task A_block_outlives_the_rollback_of_the_unit_that_took_it()
    {
        var first = Runner;
        await Fails<TimeoutException>(() =>
            Write(async work =>
            {
                await work.Of<Voucher, long>().AddAsync(new Voucher { Branch = "a", Number = 5 });
                await work.Of<Voucher, long>().AddAsync(new Voucher { Branch = "b" });
                throw new TimeoutException();
            })
        );
        Use<Voucher>();
        await Save(new Voucher { Branch = "b" });
        await first.RunAsync(
            (services, ct) => new Work(services).Of<Voucher, long>().AddAsync(new Voucher { Branch = "b" }, ct)
        );

        Assert.That(Db.Rows("select number from voucher order by id"), Is.EqualTo(["11", "2"]));
    }

    [Test]
    public async Task Overflow_and_a_later_format_are_errors()
    {
        await Save(new Voucher { Branch = "full", Number = int.MaxValue - 1 });
        await Save(new Voucher { Branch = "full" });
        Assert.That(
            (await Fails<IdentifierGenerationException>(() => Save(new Voucher { Branch = "full" }))).Message,
            Does.Contain("voucher.number has passed the greatest Int32")
        );

        Db.Execute("insert into ormpatterns_counter values ('voucher.number', 'new', 5, 2)");
        Assert.That(
            (await Fails<IdentifierGenerationException>(() => Save(new Voucher { Branch = "new" }))).Message,
            Does.Contain("format 2")
        );
    }

    [Test]
    public async Task Threads_and_processes_never_repeat_a_number_or_an_id()
    {
        Use<Voucher>(orm => orm.AddMapsOf<Catalogue.Identity.TypedId.Article>());
        await Started();

        await Task.WhenAll(Enumerable.Range(0, 3).Select(_ => WorkerProcess.RunAsync(Db, "allot")));

        // Each process runs 4 threads of 30 units, and rolls every third back.
        Assert.That(Db.Count("(select distinct branch, number from voucher) numbers"), Is.EqualTo(240));
        Assert.That(Db.Count("article"), Is.EqualTo(240));
    }
}
