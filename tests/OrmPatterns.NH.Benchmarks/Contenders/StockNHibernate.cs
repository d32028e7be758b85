using System.Data.Common;
using FluentNHibernate.Cfg;
using NHibernate;
using NHibernate.Cfg;
using NHibernate.Dialect;
using NHibernate.Driver;
using NHibernate.Linq;
using Setting = NHibernate.Cfg.Environment;

namespace OrmPatterns.NH.Benchmarks;

/// <summary>The same maps with NHibernate's defaults. Its SQLite connection is kept open, since the driver's pool does not spare it the opening.</summary>
public sealed class StockNHibernate : Contender
{
    private readonly ISessionFactory _factory;
    private readonly DbConnection _kept;

    public StockNHibernate(string name, ShopDatabase database)
        : base(name, database)
    {
        _factory = Fluently
            .Configure(Configure(database.IsPostgreSql, database.ConnectionString))
            .Mappings(maps =>
                maps.FluentMappings.Add<ProductMap>().Add<PurchaseMap>().Add<LineMap>().Add<RemarkMap>().Add<BinMap>()
            )
            .BuildSessionFactory();
        _kept = database.IsPostgreSql ? null : database.Open();
    }

    public static Configuration Configure(bool isPostgreSql, string connectionString) =>
        new Configuration()
            .SetProperty(
                Setting.Dialect,
                (isPostgreSql ? typeof(PostgreSQL83Dialect) : typeof(SQLiteDialect)).AssemblyQualifiedName
            )
            .SetProperty(
                Setting.ConnectionDriver,
                (isPostgreSql ? typeof(NpgsqlDriver) : typeof(SQLite20Driver)).AssemblyQualifiedName
            )
            .SetProperty(Setting.ConnectionString, connectionString);

    public override Task<Product> ById(int id) => Read(session => session.GetAsync<Product>(id));

    public override Task<IReadOnlyList<Product>> OnShelf(int shelf) =>
        Read<IReadOnlyList<Product>>(async session =>
            await session.Query<Product>().Where(x => x.Shelf == shelf).ToListAsync()
        );

    public override Task<IReadOnlyList<ProductRow>> Rows(int firstShelf, int lastShelf) =>
        Read<IReadOnlyList<ProductRow>>(async session =>
            await session
                .Query<Product>()
                .Where(x => x.Shelf >= firstShelf && x.Shelf <= lastShelf)
                .Select(x => new ProductRow(x.Id, x.Name, x.Price, x.Stock))
                .ToListAsync()
        );

    public override Task<IReadOnlyList<Purchase>> Page(int index, int size) =>
        Read<IReadOnlyList<Purchase>>(async session =>
        {
            var page = await session.Query<Purchase>().OrderBy(x => x.Id).Skip(index * size).Take(size).ToListAsync();
            var ids = page.ConvertAll(x => x.Id);
            await session.Query<Purchase>().Where(x => ids.Contains(x.Id)).FetchMany(x => x.Lines).ToListAsync();
            await session.Query<Purchase>().Where(x => ids.Contains(x.Id)).FetchMany(x => x.Remarks).ToListAsync();
            return page;
        });

    public override Task Restock(int firstShelf) =>
        Write(async session =>
            Raise(
                await session
                    .Query<Product>()
                    .Where(x => x.Shelf >= firstShelf && x.Shelf <= firstShelf + 9)
                    .ToListAsync()
            )
        );

    public override Task Add(IEnumerable<Product> products) =>
        Write(async session =>
        {
            foreach (var product in products)
            {
                await session.SaveAsync(product);
            }
        });

    public override Task Insert(IEnumerable<Product> products) => null;

    public override Task Delete(List<BinKey> keys) =>
        Write(async session =>
        {
            foreach (var key in keys)
            {
                await session.DeleteAsync(await session.LoadAsync<Bin>(key));
            }
        });

    protected override void Close()
    {
        _kept?.Dispose();
        _factory.Dispose();
    }

    private ISession Open() =>
        _kept is null ? _factory.OpenSession() : _factory.WithOptions().Connection(_kept).OpenSession();

    private async Task<T> Read<T>(Func<ISession, Task<T>> work)
    {
        using var session = Open();
        return await work(session);
    }

    private async Task Write(Func<ISession, Task> work)
    {
        using var session = Open();
        using var transaction = session.BeginTransaction();
        await work(session);
        await transaction.CommitAsync();
    }
}
