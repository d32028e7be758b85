using Microsoft.EntityFrameworkCore;

namespace OrmPatterns.NH.Benchmarks;

/// <summary>EF Core as it is usually written: a scoped context, LINQ and tracking.</summary>
public class UsualEf(string name, ShopDatabase database, bool splits) : Contender(name, database)
{
    private readonly ServiceProvider _host = new ServiceCollection()
        .AddDbContext<ShopContext>(options => ShopContext.Use(options, database))
        .BuildServiceProvider();

    public override Task<Product> ById(int id) => Run(shop => shop.Products.FirstOrDefaultAsync(x => x.Id == id));

    public override Task<IReadOnlyList<Product>> OnShelf(int shelf) =>
        List(shop => shop.Products.Where(x => x.Shelf == shelf));

    public override Task<IReadOnlyList<ProductRow>> Rows(int firstShelf, int lastShelf) =>
        List(shop =>
            shop.Products.Where(x => x.Shelf >= firstShelf && x.Shelf <= lastShelf)
                .Select(x => new ProductRow(x.Id, x.Name, x.Price, x.Stock))
        );

    public override Task<IReadOnlyList<Purchase>> Page(int index, int size) =>
        List(shop => Paged(shop, index, size).Include(x => x.Lines).Include(x => x.Remarks));

    public override Task<IReadOnlyList<PurchaseView>> ViewPage(int index, int size) =>
        List(shop =>
            Paged(shop, index, size)
                .Select(x => new PurchaseView(
                    x.Id,
                    x.Customer,
                    x.Lines.Select(line => new LineView(line.Id, line.Article, line.Quantity)).ToList(),
                    x.Remarks.Select(remark => new RemarkView(remark.Id, remark.Body)).ToList()
                ))
        );

    public override Task Restock(int firstShelf) =>
        Run(async shop =>
        {
            Raise(await shop.Products.Where(x => x.Shelf >= firstShelf && x.Shelf <= firstShelf + 9).ToListAsync());
            return await shop.SaveChangesAsync();
        });

    public override Task Add(IEnumerable<Product> products) =>
        Run(shop =>
        {
            shop.AddRange(products);
            return shop.SaveChangesAsync();
        });

    public override Task Delete(List<BinKey> keys) =>
        Run(shop =>
        {
            shop.RemoveRange(keys.Select(key => new FlatBin { Aisle = key.Aisle, Place = key.Place }));
            return shop.SaveChangesAsync();
        });

    protected virtual async Task<T> Run<T>(Func<ShopContext, Task<T>> work)
    {
        await using var scope = _host.CreateAsyncScope();
        return await work(scope.ServiceProvider.GetRequiredService<ShopContext>());
    }

    protected override void Close() => _host.Dispose();

    private IQueryable<Purchase> Paged(ShopContext shop, int index, int size) =>
        (splits ? shop.Purchases.AsSplitQuery() : shop.Purchases.AsSingleQuery())
            .OrderBy(x => x.Id)
            .Skip(index * size)
            .Take(size);

    private Task<IReadOnlyList<T>> List<T>(Func<ShopContext, IQueryable<T>> query) =>
        Run<IReadOnlyList<T>>(async shop => await query(shop).ToListAsync());
}
