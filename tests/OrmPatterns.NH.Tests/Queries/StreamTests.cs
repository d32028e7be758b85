using OrmPatterns.NH.Tests.Bank;

namespace OrmPatterns.NH.Tests.Queries;

public sealed record OwnerRow(int Id, string Owner);

[Repository]
public interface IStreams : IRepository<Account, int>
{
    [Fetch("Entries")]
    IAsyncEnumerable<Account> StreamByIdGreaterThanOrderByIdAsync(int id, CancellationToken ct = default);

    IAsyncEnumerable<OwnerRow> StreamAllByOrderById();

    [Query("select owner, id from account order by id", Native = true)]
    IAsyncEnumerable<OwnerRow> Owners();
}

[OnEveryDatabase]
public sealed class StreamTests(Engine engine) : BankFixture(engine)
{
    [SetUp]
    public Task Fill() =>
        Write(work => work.Of<Account>().InsertAllAsync(Enumerable.Range(1, 3000).Select(id => Account.New(id))));

    [Test]
    public Task Entities_that_the_stream_has_passed_can_be_collected() =>
        Read(async work =>
        {
            var held = await work.Of<Account>().FindByIdAsync(1);
            var seen = new List<WeakReference>();
            using var log = SqlLog.Capture();
            await foreach (var account in work.Get<IStreams>().StreamByIdGreaterThanOrderByIdAsync(0))
            {
                seen.Add(new WeakReference(account));
                Assert.That(account.Id, Is.EqualTo(seen.Count));
                Assert.That(account.Entries.Count, Is.Zero);
                if (seen.Count == 3000)
                {
                    GC.Collect();
                    Assert.That(seen.Count(reference => reference.IsAlive), Is.LessThanOrEqualTo(2000));
                }
            }

            Assert.That(seen.Count, Is.EqualTo(3000));
            Assert.That(work.Session.Contains(held), Is.True);
            Assert.That(work.Session.Statistics.EntityCount, Is.EqualTo(1));
            Assert.That(log.Statements.Count(statement => statement.Sql.Contains("join \"entry")), Is.EqualTo(3));
        });

    [Test]
    public Task Records_stream_and_streams_nest() =>
        Read(async work =>
        {
            var accounts = work.Get<IStreams>();
            Assert.That(
                await accounts
                    .Owners()
                    .Zip(accounts.StreamAllByOrderById())
                    .CountAsync(pair => pair.First == pair.Second),
                Is.EqualTo(3000)
            );
        });

    [Test]
    public async Task Changes_are_saved_also_when_the_loop_is_left_early()
    {
        await Write(async work =>
        {
            await foreach (var account in work.Get<IStreams>().StreamByIdGreaterThanOrderByIdAsync(0))
            {
                account.Balance = 1;
                if (account.Id == 5)
                {
                    await work.Of<Account>().DeleteAsync(account);
                }

                if (account.Id == 6)
                {
                    await work.Of<Account>().SaveAsync(account);
                }

                if (account.Id == 1500)
                {
                    break;
                }
            }
        });

        Assert.That(Db.Count("account where balance = 1"), Is.EqualTo(1499));
        Assert.That(Db.Count("account"), Is.EqualTo(2999));
    }

    [Test]
    public async Task A_stream_does_not_see_what_is_written_while_it_runs()
    {
        var copies = await Write(work =>
            work.Of<Account>()
                .InsertAllAsync(
                    work.Get<IStreams>()
                        .StreamAllByOrderById()
                        .Take(20_000)
                        .SelectMany(row => new[] { Account.New((row.Id * 2) + 3000), Account.New((row.Id * 2) + 3001) })
                )
        );

        Assert.That(copies, Is.EqualTo(6000));
    }

    [Test]
    public async Task A_row_that_the_unit_holds_too_loses_the_changes_of_neither()
    {
        await Write(async work =>
        {
            var held = await work.Of<Account>().FindByIdAsync(2999);
            await foreach (var account in work.Get<IStreams>().StreamByIdGreaterThanOrderByIdAsync(2998))
            {
                await work.Of<Account>().UpdateAllAsync(x => x.Id == 3000, set => set.Set(x => x.Owner, "bulk"));
                account.Balance = 5;
            }

            held.Owner = "held";
        });

        Assert.That(Db.Rows("select owner from account where balance = 5 order by id"), Is.EqualTo(["held", "bulk"]));
    }

    [Test]
    public async Task A_change_in_a_read_only_unit_and_a_cancellation_end_the_stream()
    {
        using var cancel = new CancellationTokenSource();
        await Fails<UnitOfWorkException>(() =>
            Read(work =>
                work.Get<IStreams>()
                    .StreamByIdGreaterThanOrderByIdAsync(0)
                    .CountAsync(account => ++account.Balance > 0)
                    .AsTask()
            )
        );
        await Fails<OperationCanceledException>(() =>
            Read(async work =>
            {
                await foreach (var account in work.Get<IStreams>().StreamByIdGreaterThanOrderByIdAsync(0, cancel.Token))
                {
                    await cancel.CancelAsync();
                }
            })
        );

        Assert.That(Db.Count("account where balance = 100"), Is.EqualTo(3000));
    }

    protected override void Configure(OrmPatternsBuilder orm) => base.Configure(orm.AddRepository<IStreams>());
}
