using FluentNHibernate.Mapping;
using OrmPatterns.NH;

namespace Catalogue.Queries.FetchOnFind;

public sealed class ItemMap : ClassMap<Item>
{
    public ItemMap()
    {
        Cache.ReadWrite();
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Name);
        HasMany(x => x.Journals).KeyColumn("ItemId").Inverse().Cascade.AllDeleteOrphan();
        HasMany(x => x.Bookings).KeyColumn("ItemId").Inverse().Cascade.AllDeleteOrphan();
        this.NamedQuery("Item.Named", "from Catalogue.Queries.FetchOnFind.Item item where item.Name = :name");
    }
}

public sealed class JournalMap : ClassMap<Journal>
{
    public JournalMap()
    {
        Id(x => x.Id);
        References(x => x.Item, "ItemId").Not.Nullable();
        Map(x => x.Text);
    }
}

public sealed class BookingMap : ClassMap<Booking>
{
    public BookingMap()
    {
        Id(x => x.Id);
        References(x => x.Item, "ItemId").Not.Nullable();
        Map(x => x.Quantity);
    }
}
