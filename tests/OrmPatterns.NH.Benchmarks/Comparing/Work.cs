namespace OrmPatterns.NH.Benchmarks;

/// <summary>Our time over that of the fastest of these contenders is to be at most this.</summary>
public sealed record Target(double Ratio, params string[] Against);

/// <summary>A piece of work. <c>Run</c> takes a number that grows with each call, and gives null for a contender that takes no part.</summary>
public sealed record Work(string Name, Func<Contender, int, Task?> Run, params Target[] Targets)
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

    /// <summary>The contender that the ratios are about.</summary>
    public string Subject { get; init; } = Us;

    public string[] Contenders { get; init; } = [Us, Stock, Usual, Best, Dapper, Hand];

    /// <summary>Restores the rows before each call, outside the time.</summary>
    public Action<ShopDatabase>? Reset { get; init; }

    public static Work[] All(Func<Contender, WebEndpoint> endpoints)
    {
        string[] withSplit = [Us, Stock, Usual, Split, Best, Dapper, Hand];
        return
        [
            new("Entity by id", (one, n) => one.ById(n * 37 % ShopDatabase.Products), new(0.5, Usual), new(1.3, Best)),
            new("Finder, 10 entities", (one, n) => one.OnShelf(n % 1000), new(0.6, Usual), new(1.5, Best)),
            new("Finder, 10 records", (one, n) => one.Rows(n % 1000, n % 1000), new Target(1.0, Best)),
            new(
                "Finder, 1,000 records",
                (one, n) => one.Rows(n % 900, (n % 900) + 99),
                new(1.0, Best),
                new(1.15, Hand)
            ),
            new(
                "Page of 50 with two collections, entities",
                (one, n) => one.Page(n % 20, 50),
                new Target(0.8, Usual, Split)
            )
            {
                Contenders = withSplit,
            },
            new(
                "Page of 50 with two collections, view",
                (one, n) => one.ViewPage(n % 20, 50),
                new Target(0.8, Usual, Split)
            )
            {
                Contenders = [Us, Usual, Split, Best],
            },
            new("Load 100, change 10, commit", (one, n) => one.Restock(n % 100 * 10), new Target(0.8, Usual)),
            new("Add 5,000 and commit", (one, _) => one.Add(NewProducts(5000)), new Target(0.6, Usual))
            {
                Reset = database => database.RemoveNewProducts(),
            },
            new("InsertAllAsync, 100,000", (one, _) => one.Insert(NewProducts(100_000)), new Target(1.3, Hand))
            {
                Contenders = [Us, Hand],
                Reset = database => database.RemoveNewProducts(),
            },
            new(
                "DeleteAllByIdAsync, 5,000 composite keys",
                (one, _) => one.Delete(Keys(5000)),
                new(0.4, Usual),
                new(1.5, Hand)
            )
            {
                Reset = database => database.FillBins(5000),
            },
            new("By id with a filter", (one, n) => one.ById(n * 37 % ShopDatabase.Products), new Target(1.2, Us))
            {
                Subject = Filtered,
                Contenders = [Filtered, Us],
            },
            new("Finder with SQL capture", (one, n) => one.OnShelf(n % 1000), new Target(1.15, Us))
            {
                Subject = Captured,
                Contenders = [Captured, Us],
            },
            new(
                $"HTTP, {WebEndpoint.Clients} clients × {WebEndpoint.RequestsEach} requests",
                (one, _) => endpoints(one).LoadAsync(),
                new Target(0.9, Usual)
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
        var database = new ShopDatabase(server, usesSystemDriver: name is Us or Stock or Filtered or Captured);
        return name switch
        {
            Us => new Ours(name, database),
            Filtered => Ours.Filtered(name, database),
            Captured => new OursCaptured(name, database),
            Stock => new StockNHibernate(name, database),
            Usual or Split => new UsualEf(name, database, splits: name == Split),
            Best => new BestEf(name, database),
            Dapper => new WithDapper(name, database),
            _ => database.IsPostgreSql ? new PostgreSqlFloor(name, database) : new SqliteFloor(name, database),
        };
    }
}
