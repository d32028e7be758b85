using NHibernate.Linq;

namespace MusicStore.Outbox;

/// <summary>
/// Delivers the stored messages at least once. A message is marked only after it was sent, in the transaction that claimed it.
/// If the process dies between the two, the claim ends with the transaction, and some worker sends the message again.
/// </summary>
internal sealed partial class OutboxWorker(
    IUnitOfWorkRunner runner,
    ReceiptSender sender,
    TimeProvider time,
    IConfiguration configuration,
    ILogger<OutboxWorker> logger
) : BackgroundService
{
    private const int BatchSize = 10;

    private static readonly TimeSpan RetryDelay = TimeSpan.FromSeconds(30);

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        using var timer = new PeriodicTimer(TimeSpan.FromSeconds(configuration.GetValue("Outbox:Seconds", 1.0)), time);
        while (await timer.WaitForNextTickAsync(stoppingToken))
        {
            try
            {
                // A full batch means that more may be waiting.
                while (await runner.RunAsync(DeliverBatchAsync, stoppingToken) == BatchSize) { }
            }
            catch (DatabaseException failure)
            {
                LogRetry(failure);
            }
        }
    }

    private async Task<int> DeliverBatchAsync(IServiceProvider services, CancellationToken ct)
    {
        var now = time.GetUtcNow();
        var claimed = await services
            .GetRequiredService<IRepository<OutboxMessage, Guid>>()
            .Query()
            .Where(message => message.DeliveredAt == null && message.DueAt <= now)
            .OrderBy(message => message.DueAt)
            .Take(BatchSize)
            .SkipLocked()
            .ToListAsync(ct);
        foreach (var message in claimed)
        {
            try
            {
                await sender.SendAsync(message.Id, message.Receipt, ct);
                message.DeliveredAt = now;
            }
            catch (IOException failure)
            {
                // A message that fails must not hold up those behind it.
                message.DueAt = now + RetryDelay;
                LogRetry(failure);
            }
        }

        return claimed.Count;
    }

    [LoggerMessage(LogLevel.Warning, "The outbox could not deliver, and will try again.")]
    private partial void LogRetry(Exception failure);
}
