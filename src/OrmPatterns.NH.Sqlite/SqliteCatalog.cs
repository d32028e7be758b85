using OrmPatterns.NH.Databases;
using OrmPatterns.NH.Values;

namespace OrmPatterns.NH.Sqlite;

internal sealed class SqliteCatalog : Catalog
{
    // SQLite enforces neither lengths nor scales, so its columns have no limits of their own.
    public override ValueTask<List<CatalogColumn>> ColumnsAsync(DatabaseLink link, string table, bool async, CancellationToken cancellationToken) =>
        link.ListAsync(
            new Request("select name, type from pragma_table_xinfo(@name)", [new Argument("name", Unquote(table))]),
            row => new CatalogColumn(row.GetString(0), row.GetString(1), ColumnLimits.None),
            async,
            cancellationToken);

    public override bool IsSameName(string quotedName, CatalogColumn stored) => stored.Name.Equals(Unquote(quotedName), StringComparison.OrdinalIgnoreCase);

    public override Task<bool> ExistsAsync(DatabaseLink link, string name, CancellationToken cancellationToken) =>
        link.AnyAsync(
            new Request("select 1 from sqlite_master where name = @name collate nocase", [new Argument("name", Unquote(name))]),
            async: true,
            cancellationToken).AsTask();

    // A writing transaction holds the whole database already.
    public override Task LockAsync(DatabaseLink link, CancellationToken cancellationToken) => Task.CompletedTask;

    public override string? CreateSchemaSql(string schema) => null;

    private static string Unquote(string name) => name.Trim('"', '`', '[', ']');
}
