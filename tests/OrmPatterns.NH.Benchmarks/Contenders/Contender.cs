namespace OrmPatterns.NH.Benchmarks;

/// <summary>One way to do each piece of work, from nothing to the result, as a request would. Null where it has no way of its own.</summary>
public abstract class Contender(string name, ShopDatabase database) : IDisposable
{
    public string Name { get; } = name;

    public ShopDatabase Database { get; } = database;

    public abstract Task<Product> ById(int id);

    public abstract Task<IReadOnlyList<Product>> OnShelf(int shelf);

    public abstract Task<IReadOnlyList<ProductRow>> Rows(int firstShelf, int lastShelf);

    public abstract Task<IReadOnlyList<Purchase>> Page(int index, int size);

    public virtual Task<IReadOnlyList<PurchaseView>>? ViewPage(int index, int size) => null;

    /// <summary>Loads the 100 products of ten shelves, and raises the stock of every tenth.</summary>
    public abstract Task Restock(int firstShelf);

    public abstract Task Add(IEnumerable<Product> products);

    /// <summary>In the fastest way that it has.</summary>
    public virtual Task Insert(IEnumerable<Product> products) => Add(products);

    public virtual Task? Upsert(IEnumerable<Product> products) => null;

    public abstract Task Delete(List<BinKey> keys);

    public void Dispose()
    {
        Close();
        Database.Dispose();
        GC.SuppressFinalize(this);
    }

    protected static void Raise(IEnumerable<Product> products)
    {
        foreach (var product in products.Where(product => product.Id % 10 == 0))
        {
            product.Stock++;
        }
    }

    protected virtual void Close() { }
}
