using System.Net.Http.Json;
using MusicStore.Sales;

namespace OrmPatterns.NH.Tests.Sample;

[TestFixture(Engine.Sqlite)]
[TestFixture(Engine.PostgreSql)]
public sealed class OutboxTests(Engine engine)
{
    [Test]
    public async Task A_committed_checkout_is_delivered_after_a_kill_and_a_failed_one_never()
    {
        using var database = new TestDatabase(engine);
        var receipts = Path.GetTempFileName();
        string[] arguments =
        [
            .. SampleProcess.ArgumentsFor(database),
            "--urls=http://127.0.0.1:0",
            $"--Outbox:File={receipts}",
        ];
        try
        {
            using (var killed = new SampleProcess([.. arguments, "--Outbox:Seconds=3600"]))
            {
                using var client = await killed.ConnectAsync();
                await client.PostAsJsonAsync("/checkout", new Cart(2, [new CartItem(1), new CartItem(-1)]));
                await client.PostAsJsonAsync("/checkout", new Cart(3, [new CartItem(1)]));
            }

            Assert.That(await File.ReadAllLinesAsync(receipts), Is.Empty);

            using var restarted = new SampleProcess([.. arguments, "--Outbox:Seconds=0.1"]);

            Assert.That(() => File.ReadAllLines(receipts), Is.Not.Empty.After(120_000, 100));
            Assert.That(await File.ReadAllLinesAsync(receipts), Has.All.Contain("\"CustomerId\":3"));
        }
        finally
        {
            File.Delete(receipts);
        }
    }
}
