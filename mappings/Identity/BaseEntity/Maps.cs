using FluentNHibernate.Mapping;

namespace Catalogue.Identity.BaseEntity;

public sealed class BookMap : ClassMap<Book>
{
    public BookMap()
    {
        Id(x => x.Id);
        Map(x => x.Title);
    }
}

public sealed class ShelfMap : ClassMap<Shelf>
{
    public ShelfMap()
    {
        Id(x => x.Id);
        Map(x => x.Name);
    }
}

public sealed class BarcodeMap : ClassMap<Barcode>
{
    public BarcodeMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
    }
}
