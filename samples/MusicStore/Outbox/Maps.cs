using FluentNHibernate.Mapping;

namespace MusicStore.Outbox;

public sealed class OutboxMessageMap : ClassMap<OutboxMessage>
{
    public OutboxMessageMap()
    {
        Id(x => x.Id).GeneratedBy.GuidVersion7();
        this.Json(x => x.Receipt).Not.Nullable();
        this.JsonIndex(x => x.Receipt.CustomerId);
        Map(x => x.DueAt).Not.Nullable();
        Map(x => x.DeliveredAt).Index("ix_outbox_delivered_at");
    }
}
