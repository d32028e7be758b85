using System.Data;
using System.Globalization;
using System.Text.RegularExpressions;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Sqlite;

/// <summary>Reads the schema and query plans of an SQLite database.</summary>
internal sealed partial class SqliteCatalog : Catalog
{
    // A single integer key is the row id, which is generated and has no index.
    private const string ColumnsSql = """
        select name, type, "notnull" or pk > 0, dflt_value is not null or hidden > 0 or is_row_id, is_row_id, hidden > 1
        from (
            select *, pk > 0 and not exists (select 1 from pragma_index_list(@name) where origin = 'pk') as is_row_id
            from pragma_table_xinfo(@name))
        order by cid
        """;

    private const string KeysSql = """
        select kind, name, part, is_constraint, '', target, target_part from (
            select 'primary' as kind, '' as name, name as part, 1 as is_constraint, '' as target, '' as target_part, pk as place
            from pragma_table_info(@name) where pk > 0
            union all
            select case when i."unique" and not i.partial then 'unique' when i."unique" then 'partial' else 'index' end,
                i.name, coalesce(c.name, ''), i.origin <> 'c', '', '', c.seqno
            from pragma_index_list(@name) i, pragma_index_info(i.name) c where i.origin <> 'pk'
            union all
            select 'foreign', cast(id as text), "from", 1, "table", coalesce("to", ''), seq from pragma_foreign_key_list(@name)
            union all
            select 'view', '', '', 0, '', '', 0 from sqlite_master where type = 'view' and name = @name collate nocase)
        order by place
        """;

    protected override string RelationsSql =>
        "select '', name, 1 from pragma_table_list where schema = 'main' and type in ('table', 'view') and name not glob 'sqlite_*' order by name";

    // SQLite enforces neither lengths nor scales, so its columns have no limits of their own.
    public override ValueTask<List<CatalogColumn>> ColumnsAsync(
        ProviderConnection connection,
        string table,
        bool async,
        CancellationToken cancellationToken
    ) =>
        connection.ListAsync(
            new Request(ColumnsSql, [new Argument("name", Unquote(table))]),
            row => new CatalogColumn(
                row.GetString(0),
                row.GetString(1),
                new ColumnLimits
                {
                    ParsesText = Affinities.Of(row.GetString(1)) is not (Affinity.Text or Affinity.Blob),
                    GreatestWhole = Affinities.Of(row.GetString(1)) == Affinity.Real ? 1L << 53 : null,
                }
            )
            {
                IsRequired = row.GetInt64(2) != 0,
                HasDefault = row.GetInt64(3) != 0,
                IsIdentity = row.GetInt64(4) != 0,
                IsComputed = row.GetInt64(5) != 0,
                Declared = DeclaredBy(row.GetString(1)),
            },
            async,
            cancellationToken
        );

    public override bool IsSameName(string quotedName, string stored) =>
        stored.Equals(Unquote(quotedName), StringComparison.OrdinalIgnoreCase);

    public override Task<bool> ExistsAsync(
        ProviderConnection connection,
        string name,
        CancellationToken cancellationToken
    ) =>
        connection
            .AnyAsync(
                new Request(
                    "select 1 from sqlite_master where name = @name collate nocase",
                    [new Argument("name", Unquote(name))]
                ),
                async: true,
                cancellationToken
            )
            .AsTask();

    public override ValueTask<List<string>> TableNamesAsync(
        ProviderConnection connection,
        string? schema,
        CancellationToken cancellationToken
    ) =>
        connection.ListAsync(
            new Request("select name from sqlite_master where type = 'table'", []),
            row => row.GetString(0),
            async: true,
            cancellationToken
        );

    // A writing transaction holds the whole database already.
    public override Task LockAsync(ProviderConnection connection, CancellationToken cancellationToken) =>
        Task.CompletedTask;

    public override string? CreateSchemaSql(string schema) => null;

    // HQL would compare and sort a number in a text column as text.
    public override bool CanHold(MappedColumn column, CatalogColumn stored) => !HoldsNumberAsText(column, stored);

    public static bool HoldsNumberAsText(MappedColumn column, CatalogColumn stored) =>
        column.Kind == ValueKind.Other
        && column.DbType is not (DbType.Binary or DbType.Xml or DbType.Object)
        && Affinities.Of(stored.Type) == Affinity.Text;

    public override string? FamilyOf(CatalogColumn stored) =>
        Affinities.Of(stored.Type) switch
        {
            Affinity.Integer or Affinity.Real => "number",
            Affinity.Text => "text",
            _ => null,
        };

    public override async Task<List<string>> ExplainAsync(
        ProviderConnection connection,
        string sql,
        ParameterType[] parameters,
        CancellationToken cancellationToken
    )
    {
        var depths = new Dictionary<long, int>();
        var request = new Request(
            $"explain query plan {sql}",
            Array.ConvertAll(parameters, parameter => new Argument(parameter.Name, DBNull.Value))
        );
        return await connection.ListAsync(request, Step, async: true, cancellationToken).ConfigureAwait(false);

        string Step(System.Data.Common.DbDataReader row)
        {
            var id = row.GetInt64(0);
            var parentId = row.GetInt64(1);
            var depth = depths.GetValueOrDefault(parentId, -1) + 1;
            depths[id] = depth;
            return new string(' ', 2 * depth) + row.GetString(3);
        }
    }

    protected override Request KeysOf(string table) => new(KeysSql, [new Argument("name", Unquote(table))]);

    private static ColumnLimits DeclaredBy(string type)
    {
        var sizes = Sizes().Match(type);
        if (!sizes.Success)
        {
            return ColumnLimits.None;
        }

        return Affinities.Of(type) == Affinity.Text
            ? new ColumnLimits(Length: Number(sizes.Groups[1]))
            : new ColumnLimits(Precision: Number(sizes.Groups[1]), Scale: Number(sizes.Groups[2]));
    }

    private static int? Number(Group digits) =>
        digits.Success ? int.Parse(digits.ValueSpan, CultureInfo.InvariantCulture) : null;

    [GeneratedRegex(@"\(\s*([0-9]{1,9})\s*(?:,\s*([0-9]{1,9})\s*)?\)")]
    private static partial Regex Sizes();

    private static string Unquote(string name) =>
        name is ['"', .., '"'] ? name[1..^1].Replace("\"\"", "\"", StringComparison.Ordinal) : name.Trim('`', '[', ']');
}
