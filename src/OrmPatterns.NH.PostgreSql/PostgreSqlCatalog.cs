using OrmPatterns.NH.Databases;
using OrmPatterns.NH.Values;

namespace OrmPatterns.NH.PostgreSql;

internal sealed class PostgreSqlCatalog : Catalog
{
    // "ormpatte" in ASCII. Every release must use the same key, since two may start at once.
    private const string LockSql = "select pg_advisory_xact_lock(8030601414993802341)";

    // A domain is described as the type under it.
    private const string ColumnsSql = """
        select a.attname::text, coalesce(b.typname, t.typname)::text, case when b.oid is null then a.atttypmod else t.typtypmod end
        from pg_attribute a
        join pg_type t on t.oid = a.atttypid
        left join pg_type b on b.oid = t.typbasetype
        where a.attrelid = to_regclass(:name) and not a.attisdropped and (a.attnum > 0 or a.attname = 'xmin')
        """;

    public override ValueTask<List<CatalogColumn>> ColumnsAsync(DatabaseLink link, string table, bool async, CancellationToken cancellationToken) =>
        link.ListAsync(
            new Request(ColumnsSql, [new Argument("name", table)]),
            row => new CatalogColumn(row.GetString(0), row.GetString(1), LimitsOf(row.GetString(1), row.GetInt32(2))),
            async,
            cancellationToken);

    // PostgreSQL folds the ASCII letters of a name without quotes, and cuts every name at 63 bytes.
    public override bool IsSameName(string quotedName, CatalogColumn stored)
    {
        var name = quotedName.StartsWith('"') ? quotedName[1..^1] : string.Concat(quotedName.Select(c => char.IsAscii(c) ? char.ToLowerInvariant(c) : c));
        return stored.Name == name || (name.Length > 63 && stored.Name == name[..63]);
    }

    public override Task<bool> ExistsAsync(DatabaseLink link, string name, CancellationToken cancellationToken) =>
        link.AnyAsync(new Request("select 1 where to_regclass(:name) is not null", [new Argument("name", name)]), async: true, cancellationToken).AsTask();

    public override Task LockAsync(DatabaseLink link, CancellationToken cancellationToken) =>
        link.ExecuteAsync(new Request(LockSql, [], Timeout: 600), async: true, cancellationToken).AsTask();

    public override string? CreateSchemaSql(string schema) => $"create schema if not exists {schema}";

    /// <summary>The type modifier is 4 more than the length, or than the precision and scale in two halves.</summary>
    private static ColumnLimits LimitsOf(string type, int modifier) => type switch
    {
        "varchar" or "bpchar" when modifier >= 4 => new(Length: modifier - 4),
        "numeric" when modifier >= 4 => new(Precision: (modifier - 4) >> 16, Scale: (modifier - 4) & 0x7FF),
        "int2" or "int4" or "int8" => new(Scale: 0),
        "money" => new(Scale: 2),
        _ => ColumnLimits.None,
    };
}
