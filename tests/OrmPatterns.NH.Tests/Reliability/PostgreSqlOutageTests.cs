namespace OrmPatterns.NH.Tests.Reliability;

public sealed class PostgreSqlOutageTests
{
    [Test]
    public async Task The_host_carries_on_after_the_server_has_crashed_and_recovered()
    {
        using var server = PostgreSqlServer.CreateOwn();
        var database = TestDatabase.On(server.ConnectionString);
        using var host = await new BankProcess(Engine.PostgreSql, server.ConnectionString).StartAsync();
        await using var load = new TransferLoad(database, int.MaxValue, host);
        for (var crash = 0; crash < Scale.Of(1, 10); crash++)
        {
            await load.ProgressAsync();
            server.Crash();
            server.Start();
        }

        await load.ProgressAsync();
        await load.StopAsync();

        load.Audit(database);
        Assert.That(load.Count("unavailable"), Is.Positive);
        Assert.That(load.Statuses, Does.Not.Contain(0));
    }

    [Test]
    public async Task The_host_carries_on_after_its_connections_are_cut_in_their_transactions()
    {
        using var database = new TestDatabase(Engine.PostgreSql);
        using var host = await new BankProcess(Engine.PostgreSql, database.ConnectionString).StartAsync();
        await using var load = new TransferLoad(database, int.MaxValue, host);
        var cut = 0;
        while (cut < Scale.Of(20, 500))
        {
            await load.ProgressAsync(20);
            cut += database
                .Rows(
                    $"select pg_terminate_backend(pid) from pg_stat_activity where application_name = '{database.Name}' and backend_xid is not null"
                )
                .Count;
        }

        await load.ProgressAsync();
        await load.StopAsync();

        Scale.Report($"{cut} connections cut");
        load.Audit(database);
        Assert.That(load.Count("unavailable") + load.Count("outcome-unknown"), Is.Positive);
        Assert.That(load.Statuses, Does.Not.Contain(0));
    }
}
