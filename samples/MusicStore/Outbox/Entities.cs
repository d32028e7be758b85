namespace MusicStore.Outbox;

public sealed record ReceiptLine(string Track, decimal UnitPrice, int Quantity);

/// <summary>What a customer is sent after a purchase.</summary>
public sealed record Receipt(int InvoiceId, int CustomerId, decimal Total, IReadOnlyList<ReceiptLine> Lines);

/// <summary>A receipt that is stored in the transaction of its invoice, and sent after that has committed.</summary>
public class OutboxMessage
{
    public virtual Guid Id { get; protected set; }

    public virtual Receipt Receipt { get; set; } = null!;

    /// <summary>When to try to deliver it next.</summary>
    public virtual DateTimeOffset DueAt { get; set; }

    public virtual DateTimeOffset? DeliveredAt { get; set; }
}
