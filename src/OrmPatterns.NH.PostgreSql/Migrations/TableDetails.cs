using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>What a change of type must carry over, each as SQL or null, and the views that would stop it.</summary>
internal sealed record ColumnDetails(string Name, string? Collation, string? Default, string? Sequence, string? Views);

/// <summary>An enabled trigger on updates. Its mode is the word that <c>enable ... trigger</c> needs, if any.</summary>
internal sealed record UpdateTrigger(string Name, string Mode);

/// <summary>What only a migration needs to know of a table.</summary>
internal sealed record TableDetails(List<ColumnDetails> Columns, List<UpdateTrigger> Triggers)
{
    private const string ColumnsSql = """
        select attname::text, nullif(attcollation, typcollation)::regcollation::text, pg_get_expr(adbin, adrelid),
            pg_get_serial_sequence(:name, attname),
            (select string_agg(distinct ev_class::regclass::text, ', ') from pg_depend join pg_rewrite r on r.oid = objid
                where classid = 'pg_rewrite'::regclass and refobjid = attrelid and refobjsubid = attnum)
        from pg_attribute join pg_type t on t.oid = atttypid left join pg_attrdef on adrelid = attrelid and adnum = attnum
        where attrelid = to_regclass(:name) and attnum > 0
        """;

    // Bit 16 of the type stands for updates.
    private const string TriggersSql = """
        select tgname::text, case tgenabled when 'A' then 'always ' else '' end from pg_trigger
        where tgrelid = to_regclass(:name) and not tgisinternal and tgenabled in ('O', 'A') and tgtype & 16 > 0
        order by 1
        """;

    public static async Task<TableDetails> ReadAsync(
        ProviderConnection connection,
        CatalogRelation table,
        CancellationToken cancellationToken
    )
    {
        Argument[] name = [new Argument("name", table.SqlName)];
        var columns = await connection
            .ListAsync(
                new Request(ColumnsSql, name),
                row => new ColumnDetails(
                    row.GetString(0),
                    row[1] as string,
                    row[2] as string,
                    row[3] as string,
                    row[4] as string
                ),
                async: true,
                cancellationToken
            )
            .ConfigureAwait(false);
        var triggers = await connection
            .ListAsync(
                new Request(TriggersSql, name),
                row => new UpdateTrigger(row.GetString(0), row.GetString(1)),
                async: true,
                cancellationToken
            )
            .ConfigureAwait(false);
        return new TableDetails(columns, triggers);
    }
}
