using System.Data.Common;
using Dapper;

namespace OrmPatterns.NH.Benchmarks;

public sealed class WithDapper(string name, ShopDatabase database) : Contender(name, database)
{
    public override Task<Product> ById(int id) =>
        Run(connection => connection.QueryFirstOrDefaultAsync<Product>(Sql.ById, new { a = id }));

    public override Task<IReadOnlyList<Product>> OnShelf(int shelf) =>
        Run<IReadOnlyList<Product>>(async connection =>
            (await connection.QueryAsync<Product>(Sql.OnShelf, new { a = shelf })).AsList()
        );

    // SQLite gives longs and doubles, which Dapper converts for tuples but not for a constructor.
    public override Task<IReadOnlyList<ProductRow>> Rows(int firstShelf, int lastShelf) =>
        Run<IReadOnlyList<ProductRow>>(async connection =>
            (await connection.QueryAsync<(int, string, decimal, int)>(Sql.Rows, new { a = firstShelf, b = lastShelf }))
                .AsList()
                .ConvertAll(row => new ProductRow(row.Item1, row.Item2, row.Item3, row.Item4))
        );

    public override Task<IReadOnlyList<Purchase>> Page(int index, int size) =>
        Run<IReadOnlyList<Purchase>>(async connection =>
        {
            var page = (await connection.QueryAsync<Purchase>(Sql.Page, new { a = size, b = index * size })).AsList();
            var byId = page.ToDictionary(x => x.Id);
            var range = new { a = page[0].Id, b = page[^1].Id };
            foreach (
                var (owner, id, article, quantity) in await connection.QueryAsync<(int, int, string, int)>(
                    Sql.Lines,
                    range
                )
            )
            {
                byId[owner]
                    .Lines.Add(
                        new Line
                        {
                            Id = id,
                            Purchase = byId[owner],
                            Article = article,
                            Quantity = quantity,
                        }
                    );
            }

            foreach (var (owner, id, body) in await connection.QueryAsync<(int, int, string)>(Sql.Remarks, range))
            {
                byId[owner]
                    .Remarks.Add(
                        new Remark
                        {
                            Id = id,
                            Purchase = byId[owner],
                            Body = body,
                        }
                    );
            }

            return page;
        });

    public override Task Restock(int firstShelf) =>
        Write(
            async (connection, transaction) =>
            {
                var products = await connection.QueryAsync<Product>(
                    Sql.OnShelves,
                    new { a = firstShelf, b = firstShelf + 9 },
                    transaction
                );
                await connection.ExecuteAsync(
                    Sql.Restock,
                    products.Where(x => x.Id % 10 == 0).Select(x => new { a = x.Stock + 1, b = x.Id }),
                    transaction
                );
            }
        );

    public override Task Add(IEnumerable<Product> products) =>
        Write(
            (connection, transaction) =>
                connection.ExecuteAsync(
                    Sql.Insert,
                    products.Select(x => new
                    {
                        a = x.Id,
                        b = x.Name,
                        c = x.Shelf,
                        d = x.Price,
                        e = x.Stock,
                        f = x.Added,
                    }),
                    transaction
                )
        );

    public override Task Insert(IEnumerable<Product> products) => null;

    public override Task Delete(List<BinKey> keys) =>
        Write(
            (connection, transaction) =>
                connection.ExecuteAsync(
                    Sql.Delete,
                    keys.Select(key => new { a = key.Aisle, b = key.Place }),
                    transaction
                )
        );

    private async Task<T> Run<T>(Func<DbConnection, Task<T>> work)
    {
        await using DbConnection connection = Database.IsPostgreSql
            ? new Npgsql.NpgsqlConnection(Database.ConnectionString)
            : new Microsoft.Data.Sqlite.SqliteConnection(Database.ConnectionString);
        await connection.OpenAsync();
        return await work(connection);
    }

    private Task<bool> Write(Func<DbConnection, DbTransaction, Task> work) =>
        Run(async connection =>
        {
            await using var transaction = await connection.BeginTransactionAsync();
            await work(connection, transaction);
            await transaction.CommitAsync();
            return true;
        });
}
