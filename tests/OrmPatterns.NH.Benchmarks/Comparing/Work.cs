namespace OrmPatterns.NH.Benchmarks;

/// <summary>A piece of work. <c>Run</c> takes a number that grows with each call, and gives null for a contender that takes no part.</summary>
public sealed record Work(string Name, Func<Contender, int, Task?> Run)
{
    public const string Us = "Ours";
    public const string Stock = "Stock NH";
    public const string Usual = "Usual EF";
    public const string Split = "Usual EF, split";
    public const string Best = "Best EF";
    public const string Dapper = "Dapper";
    public const string Hand = "Floor";
    public const string Filtered = "Ours, filtered";
    public const string Captured = "Ours, captured";
    public const string Intercepted = "Ours, intercepted";
    public const string Strict = "Ours, with tenants";
    public const string Wider = "Ours, with the columns of tenants";

    /// <summary>The contender that the ratios are about.</summary>
    public string Subject { get; init; } = Us;

    /// <summary>The contender that lacks the subject's feature, if the work is about one.</summary>
    public string Baseline { get; init; } = Us;

    public string[] Contenders { get; init; } = [Us, Stock, Usual, Best, Dapper, Hand];

    /// <summary>Restores the rows before each call, outside the time.</summary>
    public Action<ShopDatabase>? Reset { get; init; }

    public static Work[] All(Func<Contender, WebEndpoint> endpoints)
    {
        string[] withSplit = [Us, Stock, Usual, Split, Best, Dapper, Hand];
        return
        [
            new("Entity by id", (one, n) => one.ById(n * 37 % ShopDatabase.Products)),
            new("Finder, 10 entities", (one, n) => one.OnShelf(n % 1000)),
            new("Finder, 10 records", (one, n) => one.Rows(n % 1000, n % 1000)),
            new("Finder, 1,000 records", (one, n) => one.Rows(n % 900, (n % 900) + 99)),
            new("Page of 50 with two collections, entities", (one, n) => one.Page(n % 20, 50))
            {
                Contenders = withSplit,
            },
            new("Page of 50 with two collections, view", (one, n) => one.ViewPage(n % 20, 50))
            {
                Contenders = [Us, Usual, Split, Best],
            },
            new("Load 100, change 10, commit", (one, n) => one.Restock(n % 100 * 10)),
            new("Add 5,000 and commit", (one, _) => one.Add(NewProducts(5000)))
            {
                Reset = database => database.RemoveNewProducts(),
            },
            new("InsertAllAsync, 100,000", (one, _) => one.Insert(NewProducts(100_000)))
            {
                Contenders = [Us, Hand],
                Reset = database => database.RemoveNewProducts(),
            },
            new("UpsertAllAsync, 100,000, a tenth of them updates", (one, _) =>
                one.Upsert(Enumerable.Range(ShopDatabase.Products - 10_000, 100_000).Select(Product.Make))
            )
            {
                Contenders = [Us, Hand],
                Reset = database => database.RemoveNewProducts(),
            },
            new("DeleteAllByIdAsync, 5,000 composite keys", (one, _) => one.Delete(Keys(5000)))
            {
                Reset = database => database.FillBins(5000),
            },
            new("By id with a filter", (one, n) => one.ById(n * 37 % ShopDatabase.Products))
            {
                Subject = Filtered,
                Contenders = [Filtered, Us],
            },
            new("Finder with SQL capture", (one, n) => one.OnShelf(n % 1000))
            {
                Subject = Captured,
                Contenders = [Captured, Us],
            },
            new("Finder with an interceptor", (one, n) => one.OnShelf(n % 1000))
            {
                Subject = Intercepted,
                Contenders = [Intercepted, Us],
            },
            new("Finder with tenancy and soft delete", (one, n) => one.OnShelf(n % 1000))
            {
                Subject = Strict,
                Baseline = Wider,
                Contenders = [Strict, Wider],
            },
            new($"HTTP, {WebEndpoint.Clients} clients × {WebEndpoint.RequestsEach} requests", (one, _) =>
                endpoints(one).LoadAsync()
            )
            {
                Contenders = [Us, Usual],
            },
        ];
    }

    public static IEnumerable<Product> NewProducts(int count) =>
        Enumerable.Range(ShopDatabase.Products, count).Select(Product.Make);

    public static List<BinKey> Keys(int count) =>
        [.. Enumerable.Range(0, count).Select(i => new BinKey { Aisle = i * 2 / 100, Place = i * 2 % 100 })];

    public static Contender Create(string name, string? server)
    {
        var database = new ShopDatabase(
            server,
            usesSystemDriver: name is Us or Stock or Filtered or Captured or Intercepted or Strict or Wider
        );
        return name switch
        {
            Us => new Ours(name, database),
            Filtered => Ours.Filtered(name, database),
            Captured => new OursCaptured(name, database),
            Intercepted => Ours.Intercepted(name, database),
            Strict => Ours.Strict(name, database),
            Wider => Ours.WithStrictColumns(name, database),
            Stock => new StockNHibernate(name, database),
            Usual or Split => new UsualEf(name, database, splits: name == Split),
            Best => new BestEf(name, database),
            Dapper => new WithDapper(name, database),
            _ => database.IsPostgreSql ? new PostgreSqlFloor(name, database) : new SqliteFloor(name, database),
        };
    }
}
