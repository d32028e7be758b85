using FluentNHibernate.Mapping;

namespace OrmPatterns.NH.Benchmarks;

public sealed class ProductMap : ClassMap<Product>
{
    public ProductMap()
    {
        Table("product");
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Name).Not.Nullable();
        Map(x => x.Shelf).Not.Nullable();
        Map(x => x.Price).Not.Nullable();
        Map(x => x.Stock).Not.Nullable();
        Map(x => x.Added).Not.Nullable();
    }
}

public sealed class PurchaseMap : ClassMap<Purchase>
{
    public PurchaseMap()
    {
        Table("purchase");
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Customer).Not.Nullable();
        HasMany(x => x.Lines).KeyColumn("purchase_id").Inverse().Cascade.AllDeleteOrphan();
        HasMany(x => x.Remarks).KeyColumn("purchase_id").Inverse().Cascade.AllDeleteOrphan();
    }
}

public sealed class LineMap : ClassMap<Line>
{
    public LineMap()
    {
        Table("line");
        Id(x => x.Id).GeneratedBy.Assigned();
        References(x => x.Purchase, "purchase_id").Not.Nullable();
        Map(x => x.Article).Not.Nullable();
        Map(x => x.Quantity).Not.Nullable();
    }
}

public sealed class RemarkMap : ClassMap<Remark>
{
    public RemarkMap()
    {
        Table("remark");
        Id(x => x.Id).GeneratedBy.Assigned();
        References(x => x.Purchase, "purchase_id").Not.Nullable();
        Map(x => x.Body).Not.Nullable();
    }
}

public sealed class BinMap : ClassMap<Bin>
{
    public BinMap()
    {
        Table("bin");
        CompositeId(x => x.Key).KeyProperty(x => x.Aisle).KeyProperty(x => x.Place);
        Map(x => x.Load).Not.Nullable();
    }
}

[Repository]
public interface IProductRepository : IRepository<Product, int>
{
    Task<IReadOnlyList<Product>> FindByShelfAsync(int shelf);

    Task<IReadOnlyList<Product>> FindByShelfBetweenAsync(int first, int last);

    Task<IReadOnlyList<ProductRow>> FindRowsByShelfBetweenAsync(int first, int last);

    Task<KeysetPage<ProductRow>> FindRowsByOrderByShelfAsync(KeysetRequest page);

    IAsyncEnumerable<Product> StreamByIdLessThan(int end);
}

[Repository]
public interface IPurchaseRepository : IRepository<Purchase, int>
{
    [Fetch("Lines", "Remarks")]
    Task<Slice<Purchase>> FindAllByOrderByIdAsync(PageRequest page);

    Task<Slice<PurchaseView>> FindViewsByOrderByIdAsync(PageRequest page);
}
