using System.Text.Json;

namespace MusicStore.Outbox;

/// <summary>Stands in for a mail server or a broker: it appends each receipt to a file.</summary>
internal sealed class ReceiptSender(string file)
{
    /// <summary>A message can be sent twice, so its id goes along, by which a receiver drops the repeat.</summary>
    public Task SendAsync(Guid messageId, Receipt receipt, CancellationToken ct) =>
        File.AppendAllLinesAsync(file, [JsonSerializer.Serialize(new { messageId, receipt })], ct);
}
