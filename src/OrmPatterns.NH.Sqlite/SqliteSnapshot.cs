using System.Data;
using System.Data.Common;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sqlite;

/// <summary>A copy of the database in memory, made with SQLite's backup interface.</summary>
internal sealed class SqliteSnapshot(
    SqliteDatabase database,
    Driver driver,
    DbConnection copy,
    IReadOnlyList<string> keptTables
) : RowSnapshot
{
    // A backup begins its own transaction, and holding the writer keeps this host's units out meanwhile.
    private static readonly ConnectionRequest Writer = new(ReadOnly: false, Isolation: null);

    public static Task<RowSnapshot> TakeAsync(
        SqliteDatabase database,
        Driver driver,
        IReadOnlyList<string> keptTables,
        CancellationToken cancellationToken
    ) =>
        database.UseAsync(
            Writer,
            connection =>
            {
                var copy = driver.Open(SqliteSettings.Parse("Data Source=:memory:"), []);
                driver.Copy(connection.Connection, copy);
                return Task.FromResult<RowSnapshot>(new SqliteSnapshot(database, driver, copy, keptTables));
            },
            cancellationToken
        );

    public override Task RestoreAsync(CancellationToken cancellationToken) =>
        database.UseAsync(
            Writer,
            async connection =>
            {
                var kept = await StatementsToKeepAsync(connection, cancellationToken).ConfigureAwait(false);
                driver.Copy(copy, connection.Connection);
                foreach (var statement in kept)
                {
                    await connection.ExecuteAsync(statement, async: true, cancellationToken).ConfigureAwait(false);
                }

                return kept.Count;
            },
            cancellationToken
        );

    public override void Dispose()
    {
        copy.Dispose();
        base.Dispose();
    }

    private static Request InsertOf(string table, DbDataReader row)
    {
        var values = Enumerable
            .Range(0, row.FieldCount)
            .Select(i => new Argument(FormattableString.Invariant($"p{i}"), row.GetValue(i)))
            .ToArray();
        return new Request(
            $"insert into {table} values ({string.Join(", ", values.Select(value => $"@{value.Name}"))})",
            values
        );
    }

    /// <summary>The statements that give the kept tables their present rows again.</summary>
    private async Task<List<Request>> StatementsToKeepAsync(
        ProviderConnection connection,
        CancellationToken cancellationToken
    )
    {
        var statements = new List<Request>();
        foreach (var table in keptTables)
        {
            statements.Add(new Request($"delete from {table}", []));
            statements.AddRange(
                await connection
                    .ListAsync(
                        new Request($"select * from {table}", []),
                        row => InsertOf(table, row),
                        async: true,
                        cancellationToken
                    )
                    .ConfigureAwait(false)
            );
        }

        return statements;
    }
}
