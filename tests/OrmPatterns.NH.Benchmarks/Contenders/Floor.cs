using System.Data.Common;

namespace OrmPatterns.NH.Benchmarks;

/// <summary>Hand-written ADO.NET: prepared statements and typed getters.</summary>
public abstract class Floor(string name, ShopDatabase database) : Contender(name, database)
{
    public override async Task<Product> ById(int id) => (await List(Sql.ById, ProductOf, id)).FirstOrDefault();

    public override async Task<IReadOnlyList<Product>> OnShelf(int shelf) => await List(Sql.OnShelf, ProductOf, shelf);

    public override async Task<IReadOnlyList<ProductRow>> Rows(int firstShelf, int lastShelf) =>
        await List(
            Sql.Rows,
            row => new ProductRow(row.GetInt32(0), row.GetString(1), Money(row, 2), row.GetInt32(3)),
            firstShelf,
            lastShelf
        );

    public override async Task<IReadOnlyList<Purchase>> Page(int index, int size)
    {
        var page = await List(
            Sql.Page,
            row => new Purchase { Id = row.GetInt32(0), Customer = row.GetString(1) },
            size,
            index * size
        );
        var byId = page.ToDictionary(x => x.Id);
        var lines = await List(
            Sql.Lines,
            row => new Line
            {
                Purchase = byId[row.GetInt32(0)],
                Id = row.GetInt32(1),
                Article = row.GetString(2),
                Quantity = row.GetInt32(3),
            },
            page[0].Id,
            page[^1].Id
        );
        var remarks = await List(
            Sql.Remarks,
            row => new Remark
            {
                Purchase = byId[row.GetInt32(0)],
                Id = row.GetInt32(1),
                Body = row.GetString(2),
            },
            page[0].Id,
            page[^1].Id
        );
        lines.ForEach(line => line.Purchase.Lines.Add(line));
        remarks.ForEach(remark => remark.Purchase.Remarks.Add(remark));
        return page;
    }

    public override async Task Restock(int firstShelf) =>
        await Update((await List(Sql.OnShelves, ProductOf, firstShelf, firstShelf + 9)).FindAll(x => x.Id % 10 == 0));

    protected abstract Task<List<T>> List<T>(string sql, Func<DbDataReader, T> read, int a, int? b = null);

    protected abstract Task Update(List<Product> products);

    private decimal Money(DbDataReader row, int column) =>
        Database.IsPostgreSql ? row.GetDecimal(column) : (decimal)row.GetDouble(column);

    private Product ProductOf(DbDataReader row) =>
        new()
        {
            Id = row.GetInt32(0),
            Name = row.GetString(1),
            Shelf = row.GetInt32(2),
            Price = Money(row, 3),
            Stock = row.GetInt32(4),
            Added = row.GetDateTime(5),
        };
}
