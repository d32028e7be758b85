using NHibernate.Mapping;

namespace OrmPatterns.NH.Benchmarks;

/// <summary>The public API with default settings. Each operation has its own DI scope and unit of work.</summary>
public class Ours : Contender
{
    private readonly ServiceProvider _host;

    public Ours(string name, ShopDatabase database, Action<OrmPatternsBuilder>? more = null)
        : base(name, database)
    {
        _host = Register(new ServiceCollection(), database.IsPostgreSql, database.ConnectionString, more)
            .AddScoped<Tenant>()
            .BuildServiceProvider();
        Runner = _host.GetRequiredService<IUnitOfWorkRunner>();
    }

    public IUnitOfWorkRunner Runner { get; }

    public static IServiceCollection Register(
        IServiceCollection services,
        bool isPostgreSql,
        string connectionString,
        Action<OrmPatternsBuilder>? more = null
    ) =>
        services.AddOrmPatterns(orm =>
        {
            (
                isPostgreSql
                    ? orm.UsePostgreSql(connectionString)
                    : orm.UseSqlite($"{connectionString};Synchronous=Normal")
            )
                .AddMappingsFromAssemblyOf<ProductMap>(IsOfShop)
                .AddRepositoriesFromAssemblyOf<ProductMap>(IsOfShop);
            more?.Invoke(orm);
        });

    /// <summary>With a filter that hides no product, and takes its value from a scoped service.</summary>
    public static Ours Filtered(string name, ShopDatabase database) =>
        new(name, database, orm =>
            orm.AddFilter<Product, int>(
                "stocked",
                services => services.GetRequiredService<Tenant>().Least,
                (x, least) => x.Stock >= least
            )
        );

    public static bool IsOfShop(Type type) => type.Namespace == typeof(Product).Namespace && !type.IsNested;

    public static Ours Intercepted(string name, ShopDatabase database) =>
        new(name, database, orm => orm.ConfigureNHibernate(all => all.SetInterceptor(new Bystander())));

    /// <summary>Its products have two more columns, which mean nothing to the library.</summary>
    public static Ours WithStrictColumns(string name, ShopDatabase database, Action<OrmPatternsBuilder>? more = null)
    {
        database.Execute(
            "alter table product add tenant integer not null default 1; alter table product add removed boolean not null default false"
        );
        return new(name, database, orm =>
        {
            orm.ConfigureNHibernate(MapStrictColumns);
            more?.Invoke(orm);
        });
    }

    /// <summary>With tenancy and soft delete, which hide no product.</summary>
    public static Ours Strict(string name, ShopDatabase database) =>
        WithStrictColumns(name, database, orm =>
            orm.AddTenancy<Product, int>(x => x.Tenant, services => services.GetRequiredService<Tenant>().Id)
                .AddSoftDelete<Product>(x => x.Removed)
        );

    public override Task<Product> ById(int id) =>
        Runner.RunReadOnlyAsync((services, ct) => Products(services).FindByIdAsync(id, ct));

    public override Task<IReadOnlyList<Product>> OnShelf(int shelf) =>
        Runner.RunReadOnlyAsync((services, _) => Products(services).FindByShelfAsync(shelf));

    public override Task<IReadOnlyList<ProductRow>> Rows(int firstShelf, int lastShelf) =>
        Runner.RunReadOnlyAsync((services, _) => Products(services).FindRowsByShelfBetweenAsync(firstShelf, lastShelf));

    public override async Task<IReadOnlyList<Purchase>> Page(int index, int size) =>
        (
            await Runner.RunReadOnlyAsync(
                (services, _) =>
                    services
                        .GetRequiredService<IPurchaseRepository>()
                        .FindAllByOrderByIdAsync(PageRequest.Of(index, size))
            )
        ).Items;

    public override async Task<IReadOnlyList<PurchaseView>> ViewPage(int index, int size) =>
        (
            await Runner.RunReadOnlyAsync(
                (services, _) =>
                    services
                        .GetRequiredService<IPurchaseRepository>()
                        .FindViewsByOrderByIdAsync(PageRequest.Of(index, size))
            )
        ).Items;

    public override Task Restock(int firstShelf) =>
        Runner.RunAsync(
            async (services, _) => Raise(await Products(services).FindByShelfBetweenAsync(firstShelf, firstShelf + 9))
        );

    public override Task Add(IEnumerable<Product> products) =>
        Runner.RunAsync(
            async (services, ct) =>
            {
                var repository = Products(services);
                foreach (var product in products)
                {
                    await repository.AddAsync(product, ct);
                }
            }
        );

    public override Task Insert(IEnumerable<Product> products) =>
        Runner.RunAsync((services, ct) => Products(services).InsertAllAsync(products, ct));

    public override Task Upsert(IEnumerable<Product> products) =>
        Runner.RunAsync((services, ct) => Products(services).UpsertAllAsync(products, cancellationToken: ct));

    public override Task Delete(List<BinKey> keys) =>
        Runner.RunAsync(
            (services, ct) => services.GetRequiredService<IRepository<Bin, BinKey>>().DeleteAllByIdAsync(keys, ct)
        );

    protected override void Close() => _host.Dispose();

    private static IProductRepository Products(IServiceProvider services) =>
        services.GetRequiredService<IProductRepository>();

    private static void MapStrictColumns(NHibernate.Cfg.Configuration configuration)
    {
        var product = configuration.GetClassMapping(typeof(Product));
        foreach (
            var (member, type) in new Dictionary<string, string>
            {
                [nameof(Product.Tenant)] = "Int32",
                [nameof(Product.Removed)] = "Boolean",
            }
        )
        {
            var value = new SimpleValue(product.Table) { TypeName = type };
            var column = new Column(member) { Value = value, IsNullable = false };
            product.Table.AddColumn(column);
            value.AddColumn(column);
            product.AddProperty(
                new Property(value)
                {
                    Name = member,
                    IsInsertable = true,
                    IsUpdateable = true,
                }
            );
        }
    }

    private sealed class Bystander : NHibernate.EmptyInterceptor;

    private sealed class Tenant
    {
        public int Id { get; } = 1;

        public int Least { get; } = -1;
    }
}

public sealed class OursCaptured(string name, ShopDatabase database) : Ours(name, database)
{
    public override async Task<IReadOnlyList<Product>> OnShelf(int shelf)
    {
        using var log = SqlLog.Capture();
        var products = await base.OnShelf(shelf);
        if (log.Statements.Count != 1)
        {
            throw new InvalidOperationException("The statement was not captured.");
        }

        return products;
    }
}
