using System.Data.Common;
using Npgsql;
using NpgsqlTypes;

namespace OrmPatterns.NH.Benchmarks;

/// <summary>Pooled connections, batches, binary COPY and arrays. Each write is one command, and so one transaction.</summary>
public sealed class PostgreSqlFloor(string name, ShopDatabase database) : Floor(name, database)
{
    private readonly NpgsqlDataSource _source = NpgsqlDataSource.Create(database.ConnectionString);

    public override async Task Add(IEnumerable<Product> products)
    {
        await using var connection = await _source.OpenConnectionAsync();
        await using var copy = await connection.BeginBinaryImportAsync(
            "copy product (id, name, shelf, price, stock, added) from stdin (format binary)"
        );
        foreach (var product in products)
        {
            copy.StartRow();
            copy.Write(product.Id, NpgsqlDbType.Integer);
            copy.Write(product.Name, NpgsqlDbType.Text);
            copy.Write(product.Shelf, NpgsqlDbType.Integer);
            copy.Write(product.Price, NpgsqlDbType.Numeric);
            copy.Write(product.Stock, NpgsqlDbType.Integer);
            copy.Write(product.Added, NpgsqlDbType.Timestamp);
        }

        await copy.CompleteAsync();
    }

    public override async Task Upsert(IEnumerable<Product> products)
    {
        var rows = products.ToList();
        await using var command = _source.CreateCommand(
            "insert into product (id, name, shelf, price, stock, added) select * from unnest(@a, @b, @c, @d, @e, @f)"
                + Sql.OnConflict
        );
        command.Parameters.AddWithValue("a", rows.ConvertAll(x => x.Id));
        command.Parameters.AddWithValue("b", rows.ConvertAll(x => x.Name));
        command.Parameters.AddWithValue("c", rows.ConvertAll(x => x.Shelf));
        command.Parameters.AddWithValue("d", rows.ConvertAll(x => x.Price));
        command.Parameters.AddWithValue("e", rows.ConvertAll(x => x.Stock));
        command.Parameters.AddWithValue("f", rows.ConvertAll(x => x.Added));
        await command.ExecuteNonQueryAsync();
    }

    public override async Task Delete(List<BinKey> keys)
    {
        await using var command = _source.CreateCommand(
            "delete from bin using unnest(@a, @b) k (a, p) where (aisle, place) = (a, p)"
        );
        command.Parameters.AddWithValue("a", keys.Select(key => key.Aisle).ToArray());
        command.Parameters.AddWithValue("b", keys.Select(key => key.Place).ToArray());
        await command.ExecuteNonQueryAsync();
    }

    protected override async Task Update(List<Product> products)
    {
        await using var batch = _source.CreateBatch();
        products.ForEach(x =>
            batch.BatchCommands.Add(
                new NpgsqlBatchCommand(Sql.Restock)
                {
                    Parameters = { new NpgsqlParameter<int>("a", x.Stock + 1), new NpgsqlParameter<int>("b", x.Id) },
                }
            )
        );
        await batch.ExecuteNonQueryAsync();
    }

    protected override async Task<List<T>> List<T>(string sql, Func<DbDataReader, T> read, int a, int? b = null)
    {
        await using var command = _source.CreateCommand(sql);
        command.Parameters.Add(new NpgsqlParameter<int>("a", a));
        command.Parameters.Add(new NpgsqlParameter<int>("b", b ?? 0));
        await using var reader = await command.ExecuteReaderAsync();
        var rows = new List<T>();
        while (await reader.ReadAsync())
        {
            rows.Add(read(reader));
        }

        return rows;
    }

    protected override void Close() => _source.Dispose();
}
