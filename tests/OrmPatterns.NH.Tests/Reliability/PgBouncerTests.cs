using NHibernate;
using OrmPatterns.NH.Tests.Bank;

namespace OrmPatterns.NH.Tests.Reliability;

/// <summary>The connection strings are those of a server: nothing in them speaks of a pooler.</summary>
public sealed class PgBouncerTests() : BankFixture(Engine.PostgreSql)
{
    private PostgreSqlCluster _server;
    private PgBouncer _pooler;

    [SetUp]
    public void StartServers()
    {
        _server = PostgreSqlServer.CreateOwn();
        _pooler = new PgBouncer(_server);
    }

    [TearDown]
    public void StopServers()
    {
        _pooler?.Dispose();
        _server?.Dispose();
    }

    [Test]
    public async Task Hosts_start_at_once_and_make_transfers()
    {
        using BankProcess first = new(Engine.PostgreSql, _pooler.ConnectionString),
            second = new(Engine.PostgreSql, _pooler.ConnectionString);
        await Task.WhenAll(first.StartAsync(), second.StartAsync());
        var database = TestDatabase.On(_server.ConnectionString);
        await using var load = new TransferLoad(database, Scale.Of(600, 10_000), first, second);
        await load.FinishAsync();

        load.Audit(database);
        Assert.That(load.Statuses, Is.SubsetOf([200, 400, 409, 422]));
    }

    [Test]
    public async Task Bulk_work_locks_and_streams_need_no_session_of_their_own()
    {
        await Started();
        await Task.WhenAll(
            Enumerable
                .Range(1, 12)
                .Select(client =>
                    Task.Run(async () =>
                    {
                        var ids = Enumerable.Range(client * 10_000, 1200).ToList();
                        await Write(work => work.Of<Account>().InsertAllAsync(ids.Select(id => Account.New(id))));
                        await Write(async work =>
                            (await work.Of<Account>().FindByIdAsync(ids[0], LockMode.Upgrade)).Balance = client
                        );
                        var streamed = await Read(work =>
                            work.Of<Account>()
                                .Query()
                                .Where(x => ids.Contains(x.Id))
                                .OrderBy(x => x.Id)
                                .StreamAsync()
                                .ToListAsync()
                                .AsTask()
                        );

                        Assert.That(streamed.Select(account => account.Id), Is.EqualTo(ids));
                        Assert.That(
                            await Write(work => work.Of<Account>().DeleteAllByIdAsync(ids.Skip(1))),
                            Is.EqualTo(1199)
                        );
                    })
                )
        );

        Assert.That(
            TestDatabase.On(_server.ConnectionString).Rows("select cast(balance as integer) from account order by id"),
            Is.EqualTo(Enumerable.Range(1, 12).Select(n => $"{n}"))
        );
        Assert.That(Logs.Lines.Select(line => line.Text), Has.None.Contains("pooler"));
    }

    [Test]
    public async Task Statements_are_prepared_on_a_server_and_behind_a_pooler_only_on_request_with_a_warning()
    {
        Assert.That(await PreparedAsync(_server.ConnectionString), Is.Positive);
        Assert.That(await PreparedAsync(_pooler.ConnectionString), Is.Zero);
        Assert.That(
            await PreparedAsync($"{_pooler.ConnectionString};Max Auto Prepare=10;Auto Prepare Min Usages=2"),
            Is.Positive
        );
        Assert.That(Logs.Lines.Select(line => line.Text), Has.One.Contains("leads to a pooler"));

        Task<long> PreparedAsync(string connectionString)
        {
            Start(orm => orm.UsePostgreSql(connectionString).UseSchema(SchemaMode.None));
            return Write(async work =>
            {
                var query = work.Session.CreateSQLQuery(
                    "select count(*) from pg_prepared_statements where set_config('app.test', '', true) = ''"
                );
                await query.UniqueResultAsync<long>();
                await query.UniqueResultAsync<long>();
                return await query.UniqueResultAsync<long>();
            });
        }
    }

    protected override void Configure(OrmPatternsBuilder orm) =>
        base.Configure(orm.UsePostgreSql(_pooler.ConnectionString));
}
