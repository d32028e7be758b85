using System.Data;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>The rows of each table as the text of an array. Restoring them needs the tables' owner, but no superuser.</summary>
internal sealed class PostgreSqlSnapshot(
    Database database,
    List<PostgreSqlSnapshot.TableRows> tables,
    List<string> sequenceResets
) : RowSnapshot
{
    // The tables of an extension hold its own data, and a partitioned table has its rows in its partitions.
    private const string TablesSql = """
        select c.oid::regclass::text,
            (select string_agg(quote_ident(attname), ', ' order by attnum) from pg_attribute
             where attrelid = c.oid and attnum > 0 and not attisdropped and attgenerated = '')
        from pg_class c
        where c.relkind = 'r' and c.relpersistence <> 't' and c.relnatts > 0 and pg_has_role(c.relowner, 'usage')
            and c.relnamespace in (
                select oid from pg_namespace where nspname = any(current_schemas(false))
                union select relnamespace from pg_class, unnest(:mapped) mapped where oid = to_regclass(mapped))
            and not exists (select 1 from pg_depend d where d.objid = c.oid and d.deptype = 'e')
            and not exists (select 1 from unnest(:kept) kept where to_regclass(kept) = c.oid)
        """;

    // Only the sequences of columns are rewound. A generator may hold a block of any other in memory.
    private const string SequencesSql = """
        select format('select setval(%L, %s, %L)', s.seqrelid::regclass,
            coalesce(pg_sequence_last_value(s.seqrelid), s.seqstart), pg_sequence_last_value(s.seqrelid) is not null)
        from pg_sequence s join pg_depend d on d.objid = s.seqrelid and d.deptype in ('a', 'i')
        where s.seqincrement = 1 and s.seqcache = 1 and d.refobjid::regclass::text = any(:tables)
        """;

    private const string TriggersSql = """
        select format('alter table only %s disable trigger %I', tgrelid::regclass, tgname),
            format('alter table only %s enable %s trigger %I', tgrelid::regclass, case tgenabled when 'A' then 'always' end, tgname)
        from pg_trigger where not tgisinternal and tgenabled in ('O', 'A') and tgrelid::regclass::text = any(:tables)
        """;

    public static Task<RowSnapshot> TakeAsync(
        Database database,
        SnapshotScope scope,
        CancellationToken cancellationToken
    ) =>
        database.UseAsync(
            new ConnectionRequest(ReadOnly: true, IsolationLevel.RepeatableRead),
            connection => ReadAsync(database, connection, scope, cancellationToken),
            cancellationToken
        );

    public override Task RestoreAsync(CancellationToken cancellationToken) =>
        database.UseAsync(
            new ConnectionRequest(ReadOnly: false, IsolationLevel.ReadCommitted),
            async connection =>
            {
                var triggers = await connection
                    .ListAsync(
                        new Request(TriggersSql, [NamesOf(tables)]),
                        row => (Disable: row.GetString(0), Enable: row.GetString(1)),
                        async: true,
                        cancellationToken
                    )
                    .ConfigureAwait(false);
                IEnumerable<Request> statements =
                [
                    .. triggers.Select(trigger => new Request(trigger.Disable, [])),
                    .. Replacement(),
                    .. triggers.Select(trigger => new Request(trigger.Enable, [])),
                    .. sequenceResets.Select(sql => new Request(sql, [])),
                ];
                foreach (var statement in statements)
                {
                    await connection.ExecuteAsync(statement, async: true, cancellationToken).ConfigureAwait(false);
                }

                await connection.CommitAsync(async: true).ConfigureAwait(false);
                return tables.Count;
            },
            cancellationToken
        );

    private static Argument NamesOf(List<TableRows> tables) =>
        new("tables", tables.Select(table => table.Name).ToArray());

    private static async Task<RowSnapshot> ReadAsync(
        Database database,
        ProviderConnection connection,
        SnapshotScope scope,
        CancellationToken cancellationToken
    )
    {
        var found = await connection
            .ListAsync(
                new Request(
                    TablesSql,
                    [new Argument("kept", scope.KeptTables), new Argument("mapped", scope.MappedTables)]
                ),
                row => (Name: row.GetString(0), Columns: row.GetString(1)),
                async: true,
                cancellationToken
            )
            .ConfigureAwait(false);
        var tables = new List<TableRows>();
        foreach (var (name, columns) in found)
        {
            var select = new Request($"select coalesce(array_agg(row_.*)::text, '{{}}') from only {name} row_", []);
            var rows = await connection
                .ListAsync(select, row => row.GetString(0), async: true, cancellationToken)
                .ConfigureAwait(false);
            tables.Add(new TableRows(name, columns, rows[0]));
        }

        var resets = await connection
            .ListAsync(
                new Request(SequencesSql, [NamesOf(tables)]),
                row => row.GetString(0),
                async: true,
                cancellationToken
            )
            .ConfigureAwait(false);
        return new PostgreSqlSnapshot(database, tables, resets);
    }

    /// <summary>All inserts are one statement, since foreign keys are checked at its end and may form cycles.</summary>
    private IEnumerable<Request> Replacement()
    {
        if (tables.Count == 0)
        {
            yield break;
        }

        var arguments = tables
            .Select((table, i) => new Argument(FormattableString.Invariant($"p{i}"), table.Rows))
            .ToArray();
        var inserts = tables.Zip(arguments, (table, rows) =>
            $"{rows.Name} as (insert into {table.Name} ({table.Columns}) overriding system value "
            + $"select {table.Columns} from unnest(cast(cast(:{rows.Name} as text) as {table.Name}[])))"
        );
        yield return new Request($"truncate {string.Join(", ", tables.Select(table => $"only {table.Name}"))}", []);
        yield return new Request($"with {string.Join(", ", inserts)} select 1", arguments);

        // A trigger cannot be enabled while deferred checks wait.
        yield return new Request("set constraints all immediate", []);
    }

    internal sealed record TableRows(string Name, string Columns, string Rows);
}
