using Microsoft.Extensions.Logging;
using OrmPatterns.NH.Tests.Bank;

namespace OrmPatterns.NH.Tests.Logging;

[OnEveryDatabase]
public sealed class SqlLogTests(Engine engine) : BankFixture(engine)
{
    [Test]
    public async Task Every_statement_is_recorded_with_its_rows_and_those_of_a_batch_too()
    {
        await Started();
        using var log = SqlLog.Capture();
        await Save(Account.New(1), Account.New(2), Account.New(3));
        await Write(async work =>
        {
            _ = work.Of<Account>().Query().Select(x => x.Id).ToList();
            await work.Session.CreateQuery("delete Account where Id > 1").ExecuteUpdateAsync();
        });

        Assert.That(
            log.Statements.Select(s => $"{s.Kind} {s.RowCount} of batch {s.BatchSize}"),
            Is.EqualTo([
                "Insert 1 of batch 3",
                "Insert 1 of batch 3",
                "Insert 1 of batch 3",
                "Select 3 of batch 1",
                "Delete 2 of batch 1",
            ])
        );
        Assert.That(log.Statements.Select(s => s.Duration), Is.All.GreaterThan(TimeSpan.Zero));
        Assert.That(log.Statements.Select(s => s.Parameters), Is.All.Empty);
    }

    [Test]
    public async Task Parallel_captures_do_not_mix_and_an_outer_one_sees_all()
    {
        await Started();
        using var all = SqlLog.Capture();

        var counts = await Task.WhenAll(
            Enumerable
                .Range(1, 8)
                .Select(times =>
                    Task.Run(async () =>
                    {
                        using var own = SqlLog.Capture();
                        for (var i = 0; i < times; i++)
                        {
                            await Read(work => work.Of<Account>().CountAsync());
                            await Task.Yield();
                        }

                        return own.Statements.Count;
                    })
                )
        );
        all.Dispose();
        await Read(work => work.Of<Account>().CountAsync());

        Assert.That(counts, Is.EqualTo(Enumerable.Range(1, 8)));
        Assert.That(all.Statements, Has.Count.EqualTo(36));
    }

    [Test]
    public async Task A_failed_statement_is_recorded_and_values_are_kept_on_request()
    {
        await Save(Account.New(1));
        using var log = SqlLog.Capture(includeValues: true);

        await Fails<UniqueViolationException>(() => Save(Account.New(1)));

        Assert.That(log.Statements.Single().Failed, Is.True);
        Assert.That(log.Statements.Single().Parameters.Values, Does.Contain("owner 1"));
    }

    [TestCase(false)]
    [TestCase(true)]
    public async Task NHibernate_logs_to_the_hosts_logger_with_values_only_on_request(bool sensitive)
    {
        Logs.Level = LogLevel.Trace;
        Start(orm =>
        {
            if (sensitive)
            {
                orm.EnableSensitiveDataLogging();
            }
        });

        await Save(new Account { Id = 1, Owner = "s3cret" });

        Assert.That(Logs.Lines.Select(line => line.Category), Has.Some.StartsWith("NHibernate.Cfg"));
        Assert.That(
            Logs.Lines.Where(line => line.Category == "NHibernate.SQL").Select(line => line.Text),
            Has.One.Contains("INSERT INTO")
        );
        Assert.That(Logs.Lines.Any(line => line.Text.Contains("s3cret")), Is.EqualTo(sensitive));
    }

    [Test]
    public async Task Two_hosts_in_one_process_keep_their_logs_apart()
    {
        Logs.Level = LogLevel.Debug;
        await Started();
        var otherLogs = new LogCollector { Level = LogLevel.Debug };
        await using var other = new ServiceCollection()
            .AddLogging(otherLogs.AddTo)
            .AddOrmPatterns(orm => Db.Use(orm))
            .BuildServiceProvider();
        await other.GetRequiredService<IUnitOfWorkRunner>().RunAsync((_, _) => Task.CompletedTask);

        await Save(Account.New(1));

        Assert.That(Logs.Lines.Select(line => line.Text), Has.Some.Contains("cascade").And.Contains(nameof(Account)));
        Assert.That(otherLogs.Lines.Select(line => line.Text), Has.None.Contains("INSERT INTO \"account\""));
    }
}
