using System.Globalization;

namespace OrmPatterns.NH.Tests.Reliability;

[OnEveryDatabase]
public sealed class LoadTests(Engine engine) : DatabaseFixture(engine)
{
    [Test]
    public async Task Concurrent_transfers_conserve_the_total()
    {
        using var host = await NewHost().StartAsync();
        await using var load = new TransferLoad(Db, Scale.Of(1000, 10_000), host);
        await load.FinishAsync();

        load.Audit(Db);
        Assert.That(load.Statuses, Is.SupersetOf([200, 400, 422]));
        Assert.That(load.Statuses, Is.SubsetOf(Db.IsPostgreSql ? [200, 400, 409, 422] : (int[])[200, 400, 422]));
        Assert.That(await host.StopAsync(), Does.Not.Contain("locked"));
    }

    [Test]
    public async Task Hosts_that_start_at_once_create_one_schema_and_share_it()
    {
        BankProcess[] hosts = [NewHost(), NewHost(), NewHost()];
        try
        {
            await Task.WhenAll(hosts.Select(host => host.StartAsync()));
            await using var load = new TransferLoad(Db, Scale.Of(400, 10_000), hosts);
            await load.FinishAsync();

            load.Audit(Db);
            Assert.That(load.Statuses, Is.SubsetOf([200, 400, 409, 422]));
        }
        finally
        {
            Array.ForEach(hosts, host => host.Dispose());
        }
    }

    [Test]
    public async Task A_killed_host_loses_no_acknowledged_transfer()
    {
        using var host = await NewHost().StartAsync();
        await using var load = new TransferLoad(Db, int.MaxValue, host);
        for (var kill = 0; kill < Scale.Of(2, 20); kill++)
        {
            await load.ProgressAsync();
            host.Kill();
            await host.StartAsync();
        }

        await load.ProgressAsync();
        await load.StopAsync();

        load.Audit(Db);
        if (!Db.IsPostgreSql)
        {
            Assert.That(Db.Rows("pragma integrity_check"), Is.EqualTo(["ok"]));
        }
    }

    [Test]
    public async Task Memory_is_flat()
    {
        var units = Scale.Of(7500, 100_000);
        var lines = (await WorkerProcess.RunAsync(Db, "churn", units)).Split(
            '\n',
            StringSplitOptions.RemoveEmptyEntries
        );
        var points = Array.ConvertAll(lines, line =>
            Array.ConvertAll(line.Split(' '), bytes => long.Parse(bytes, CultureInfo.InvariantCulture) / 1024)
        );
        Scale.Report(
            $"{units} units; heap {string.Join(", ", points.Select(point => point[0]))} KB; working set {string.Join(", ", points.Select(point => point[1] / 1024))} MB"
        );

        // One session that stayed would be kilobytes, so this allows a small part of one for each unit.
        Assert.That(points, Has.Length.EqualTo(5));
        Assert.That(points[^1][0] - points[0][0], Is.LessThan(500));
    }

    private BankProcess NewHost() => new(Db.Engine, Db.ConnectionString);
}
