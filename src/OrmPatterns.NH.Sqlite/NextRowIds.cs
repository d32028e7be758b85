using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sqlite;

/// <summary>The ids that the next inserts into a table would get. They hold for as long as the unit has the write lock.</summary>
internal static class NextRowIds
{
    // A trigger may insert into the table itself. Only a lone key of the type INTEGER is the row's id.
    private const string TableSql = """
        select name, sql like '%autoincrement%' and exists (select 1 from sqlite_master where name = 'sqlite_sequence') from sqlite_master
        where type = 'table' and name = @table collate nocase and sql not like '%without%rowid%'
            and not exists (select 1 from sqlite_master where type = 'trigger' and tbl_name = @table collate nocase)
            and (select group_concat(lower(name || ' ' || type)) from pragma_table_info(@table) where pk > 0) = lower(@column || ' integer')
        """;

    /// <summary>Returns the query for the next ids, or null if the table's ids cannot be predicted.</summary>
    public static async ValueTask<string?> SqlAsync(
        ProviderConnection connection,
        string table,
        string column,
        CancellationToken cancellationToken
    )
    {
        var request = new Request(TableSql, [new("table", table.Trim('"')), new("column", column.Trim('"'))]);
        var found = await connection
            .ListAsync(request, row => (row.GetString(0), row.GetBoolean(1)), async: true, cancellationToken)
            .ConfigureAwait(false);
        if (found is not [var (name, remembersDeleted)])
        {
            return null;
        }

        var literal = $"'{name.Replace("'", "''", StringComparison.Ordinal)}'";
        var deleted = remembersDeleted ? $"coalesce((select seq from sqlite_sequence where name = {literal}), 0)" : "0";
        return $"""
            with recursive numbers(n) as (select 1 union all select n + 1 from numbers where n < ?)
            select n + (select max(coalesce(max({column}), 0), {deleted}) from {table}) from numbers
            """;
    }
}
