using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;

namespace OrmPatterns.NH.Benchmarks;

/// <summary>EF Core at its best: pooled contexts without a DI scope, and compiled queries without tracking.</summary>
public sealed class BestEf : UsualEf
{
    private readonly PooledDbContextFactory<ShopContext> _pool;

    private readonly Func<ShopContext, int, Task<Product>> _byId = EF.CompileAsyncQuery(
        (ShopContext shop, int id) => shop.Products.AsNoTracking().FirstOrDefault(x => x.Id == id)
    );

    private readonly Func<ShopContext, int, IAsyncEnumerable<Product>> _onShelf = EF.CompileAsyncQuery(
        (ShopContext shop, int shelf) => shop.Products.AsNoTracking().Where(x => x.Shelf == shelf)
    );

    private readonly Func<ShopContext, int, int, IAsyncEnumerable<ProductRow>> _rows = EF.CompileAsyncQuery(
        (ShopContext shop, int first, int last) =>
            shop
                .Products.Where(x => x.Shelf >= first && x.Shelf <= last)
                .Select(x => new ProductRow(x.Id, x.Name, x.Price, x.Stock))
    );

    private readonly Func<ShopContext, int, int, IAsyncEnumerable<Purchase>> _page = EF.CompileAsyncQuery(
        (ShopContext shop, int skip, int take) =>
            shop
                .Purchases.AsNoTracking()
                .AsSplitQuery()
                .Include(x => x.Lines)
                .Include(x => x.Remarks)
                .OrderBy(x => x.Id)
                .Skip(skip)
                .Take(take)
    );

    private readonly Func<ShopContext, int, int, IAsyncEnumerable<PurchaseView>> _views = EF.CompileAsyncQuery(
        (ShopContext shop, int skip, int take) =>
            shop
                .Purchases.AsSplitQuery()
                .OrderBy(x => x.Id)
                .Skip(skip)
                .Take(take)
                .Select(x => new PurchaseView(
                    x.Id,
                    x.Customer,
                    x.Lines.Select(line => new LineView(line.Id, line.Article, line.Quantity)).ToList(),
                    x.Remarks.Select(remark => new RemarkView(remark.Id, remark.Body)).ToList()
                ))
    );

    public BestEf(string name, ShopDatabase database)
        : base(name, database, splits: true)
    {
        var options = new DbContextOptionsBuilder<ShopContext>();
        ShopContext.Use(options, database);
        _pool = new PooledDbContextFactory<ShopContext>(options.Options);
    }

    public override Task<Product> ById(int id) => Run(shop => _byId(shop, id));

    public override Task<IReadOnlyList<Product>> OnShelf(int shelf) => List(shop => _onShelf(shop, shelf));

    public override Task<IReadOnlyList<ProductRow>> Rows(int firstShelf, int lastShelf) =>
        List(shop => _rows(shop, firstShelf, lastShelf));

    public override Task<IReadOnlyList<Purchase>> Page(int index, int size) =>
        List(shop => _page(shop, index * size, size));

    public override Task<IReadOnlyList<PurchaseView>> ViewPage(int index, int size) =>
        List(shop => _views(shop, index * size, size));

    public override Task Insert(IEnumerable<Product> products) => null;

    /// <summary>One statement. EF Core cannot look for pairs in a list, so it looks for one number that is made of each.</summary>
    public override Task Delete(List<BinKey> keys)
    {
        var numbers = keys.ConvertAll(key => (key.Aisle * 100) + key.Place);
        return Run(shop =>
            shop.Set<FlatBin>()
                .Where(x => EF.Parameter(numbers).Contains((x.Aisle * 100) + x.Place))
                .ExecuteDeleteAsync()
        );
    }

    protected override async Task<T> Run<T>(Func<ShopContext, Task<T>> work)
    {
        await using var shop = _pool.CreateDbContext();
        return await work(shop);
    }

    private Task<IReadOnlyList<T>> List<T>(Func<ShopContext, IAsyncEnumerable<T>> query) =>
        Run<IReadOnlyList<T>>(async shop => await query(shop).ToListAsync());
}
