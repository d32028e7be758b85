using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>
/// A table whose rows may be inserted in bulk, because it has no rules, row security or insert triggers.
/// COPY bypasses rules and refuses views and policies, and a trigger can tell one statement from many.
/// So can a default or a check that calls a function of the application's, which may read the table.
/// </summary>
/// <param name="table">Its name.</param>
/// <param name="generated">The columns that an insert may not give a value.</param>
internal sealed class PlainTable(string table, string[] generated)
{
    private const string Sql = """
        with recursive tables as (select to_regclass(:name) as id union select relid from pg_partition_tree(to_regclass(:name))),
          domains as (
            select atttypid as id from pg_attribute where attrelid = to_regclass(:name)
            union select typbasetype from pg_type join domains on oid = id and typtype = 'd')
        select array(select attname::text from pg_attribute where attrelid = c.oid and attidentity = 'a')
        from pg_class c
        where c.oid = to_regclass(:name) and relkind in ('r', 'p') and not relhasrules and not relrowsecurity
          and not exists (
            select from pg_trigger where tgrelid in (select id from tables) and not tgisinternal and tgtype & 4 <> 0)
          and not exists (
            select from pg_attrdef where adrelid = c.oid and pg_get_expr(adbin, adrelid) like '%statement_timestamp%')
          and not exists (
            select from pg_depend d join pg_proc f on f.oid = d.refobjid and d.refclassid = 'pg_proc'::regclass
              join pg_language l on l.oid = f.prolang
            where lanname not in ('c', 'internal') and provolatile <> 'i' and (d.classid, d.objid) in (
              select tableoid, oid from pg_attrdef where adrelid = c.oid
              union all select tableoid, oid from pg_constraint where conrelid in (select id from tables)
              union all select tableoid, oid from pg_constraint where contypid in (select id from domains where id <> 0)
              union all select 'pg_type'::regclass, id from domains))
        """;

    private static readonly PostgreSqlCatalog Catalog = new();

    // The columns are read on demand, because only COPY needs them.
    private List<CatalogColumn>? _columns;

    /// <summary>Returns null if the table's rows must be inserted one by one.</summary>
    public static async ValueTask<PlainTable?> FindAsync(
        ProviderConnection connection,
        string table,
        bool async,
        CancellationToken cancellationToken
    )
    {
        var found = await connection
            .ListAsync(
                new Request(Sql, [new("name", table)]) { OnlyReads = true },
                row => row.GetFieldValue<string[]>(0),
                async,
                cancellationToken
            )
            .ConfigureAwait(false);
        return found is [var generated] ? new PlainTable(table, generated) : null;
    }

    /// <summary>Whether COPY, which parses text as the column's type, would store the same values as an insert, which casts them.</summary>
    public async ValueTask<bool> CanCopyAsync(
        ProviderConnection connection,
        IReadOnlyList<string> names,
        IReadOnlyList<Request> rows,
        CancellationToken cancellationToken
    )
    {
        _columns ??= await Catalog
            .ColumnsAsync(connection, table, async: true, cancellationToken)
            .ConfigureAwait(false);
        foreach (var (i, name) in names.Index())
        {
            // The values of a column are all of one type.
            var sample = rows.Select(row => row.Arguments[i].Value).FirstOrDefault(value => value is not DBNull);
            if (
                Catalog.Find(_columns, name) is not { } column
                || generated.Contains(column.Name)
                || !ReadsAlike(sample, column.Type)
            )
            {
                return false;
            }
        }

        return true;
    }

    private static bool ReadsAlike(object? value, string type) =>
        value switch
        {
            null or UntypedText => true,
            string => PostgreSqlTypes.IsText(type),
            byte or short or int or long => PostgreSqlTypes.IsNumber(type),
            DateTime time => type == (time.Kind == DateTimeKind.Utc ? "timestamptz" : "timestamp"),
            _ => type == PostgreSqlTypes.Of(value.GetType()),
        };
}
