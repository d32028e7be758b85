using NHibernate.Linq;

namespace MusicStore.Outbox;

public sealed record ReceiptStatus(int InvoiceId, decimal Total, int Lines, bool IsDelivered);

internal static class OutboxEndpoints
{
    public static void MapOutbox(this WebApplication app) =>
        app.MapGet("/customers/{id:int}/receipts", ListReceiptsAsync)
            .WithSummary("A customer's latest receipts in the outbox, by paths into a JSON column");

    private static Task<List<ReceiptStatus>> ListReceiptsAsync(
        int id,
        IRepository<OutboxMessage, Guid> outbox,
        CancellationToken ct
    ) =>
        outbox
            .Query()
            .Where(message => message.Receipt.CustomerId == id)
            .OrderByDescending(message => message.Receipt.InvoiceId)
            .Take(20)
            .Select(message => new ReceiptStatus(
                message.Receipt.InvoiceId,
                message.Receipt.Total,
                message.Receipt.Lines.Count,
                message.DeliveredAt != null
            ))
            .ToListAsync(ct);
}
