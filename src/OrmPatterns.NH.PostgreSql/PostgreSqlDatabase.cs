using System.Data;
using System.Data.Common;
using Npgsql;
using OrmPatterns.NH.Diagnostics.Logging;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>The PostgreSQL provider. Npgsql pools the connections.</summary>
internal sealed class PostgreSqlDatabase(PostgreSqlServers servers, HostLog log) : Database
{
    private static readonly HashSet<string> Reserved = new(
        (
            "all analyse analyze and any array as asc asymmetric authorization binary both case cast check collate collation column "
            + "concurrently constraint create cross current_catalog current_date current_role current_schema current_time current_timestamp "
            + "current_user default deferrable desc distinct do else end except false fetch for foreign freeze from full grant group having "
            + "ilike in initially inner intersect into is isnull join lateral leading left like limit localtime localtimestamp natural not "
            + "notnull null offset on only or order outer overlaps placing primary references returning right select session_user similar "
            + "some symmetric system_user table tablesample then to trailing true union unique user using variadic verbose when where window with"
        ).Split(' '),
        StringComparer.OrdinalIgnoreCase
    );

    // The collations that map one letter to one, as .NET does, come first.
    private static readonly string[] UnicodeCollations =
    [
        "pg_c_utf8",
        "C.utf8",
        "C.UTF-8",
        "en_US.utf8",
        "en_US.UTF-8",
        "und-x-icu",
    ];

    private bool _skipsResets;

    public override DatabaseName Name =>
        new(
            "postgresql",
            servers.Settings.Database ?? servers.Settings.Username,
            servers.Settings.Host,
            servers.Settings.Port
        );

    public override Type DialectType => typeof(PostgreSqlDialect);

    public override string StockDriver => nameof(NHibernate.Driver.NpgsqlDriver);

    public override ValueRules Values { get; } = new PostgreSqlValues();

    public override SqlSyntax Syntax { get; } = new PostgreSqlSyntax();

    public override Catalog Catalog { get; } = new PostgreSqlCatalog();

    public override FullText FullText { get; } = new PostgreSqlFullText();

    public override string ParameterPrefix => ":";

    public override bool InterleavesReaders => false;

    public override bool HasSingleWriter => false;

    public override bool HasStandby => servers.HasStandby;

    public override SchemaEditor CreateSchemaEditor() => new PostgreSqlSchemaEditor(Catalog);

    public override string? QuoteIfReserved(string name) =>
        Reserved.Contains(name) ? $"`{name.ToLowerInvariant()}`" : null;

    public override async Task<Dictionary<string, string>> StartAsync(
        bool mustExist,
        CancellationToken cancellationToken
    )
    {
        await servers.AdaptToPoolerAsync(log.Library, cancellationToken).ConfigureAwait(false);
        var connection = await OpenAsync(
                new ConnectionRequest(ReadOnly: true, Isolation: null),
                async: true,
                cancellationToken
            )
            .ConfigureAwait(false);
        try
        {
            var schemas = await connection
                .ListAsync(
                    new Request("select current_schema()::text", []),
                    row => row[0] as string,
                    async: true,
                    cancellationToken
                )
                .ConfigureAwait(false);
            DefaultSchema = schemas[0];
            if (servers.DecidesOnResets && !_skipsResets)
            {
                _skipsResets = await ConnectionReset
                    .CanBeSkippedAsync(connection, cancellationToken)
                    .ConfigureAwait(false);
            }

            var collation = await CaseCollationAsync(connection, cancellationToken).ConfigureAwait(false);
            if (collation is null)
            {
                return [];
            }

            return new() { [PostgreSqlDialect.CaseCollation] = collation };
        }
        finally
        {
            await connection.ReleaseAsync(async: true).ConfigureAwait(false);
        }
    }

    // Npgsql's first query takes as long as its first connection.
    public override async Task LoadDriverAsync()
    {
        var request = new ConnectionRequest(ReadOnly: true, Isolation: null);
        using var connection = await servers.OpenAsync(request, async: true, default).ConfigureAwait(false);
        var first = new Request("select :text", [new Argument("text", "")]) { OnlyReads = true };
        await new PostgreSqlProviderConnection(connection, maySkipReset: false)
            .ListAsync(first, row => row.GetString(0), async: true, default)
            .ConfigureAwait(false);
    }

    public override void StopPreparing() => servers.StopPreparing();

    public override DbParameter CreateParameter() => new NpgsqlParameter();

    public override DbType ParameterType(DbType mapped) =>
        mapped switch
        {
            DbType.SByte => DbType.Int16,
            DbType.UInt16 => DbType.Int32,
            DbType.UInt32 => DbType.Int64,
            DbType.UInt64 or DbType.Currency => DbType.Decimal,
            _ => mapped,
        };

    public override async ValueTask<ProviderConnection> OpenAsync(
        ConnectionRequest request,
        bool async,
        CancellationToken cancellationToken
    )
    {
        var connection = new PostgreSqlProviderConnection(
            await servers.OpenAsync(request, async, cancellationToken).ConfigureAwait(false),
            _skipsResets
        );
        try
        {
            await connection.StartAsync(request, async, cancellationToken).ConfigureAwait(false);
            return connection;
        }
        catch
        {
            await connection.ReleaseAsync(async).ConfigureAwait(false);
            throw;
        }
    }

    public override (string Open, string Fetch, string Close)? CursorSql(string name, string query, int rows) =>
        (
            $"declare {name} no scroll cursor for {query}",
            FormattableString.Invariant($"fetch {rows} from {name}"),
            $"close {name}"
        );

    // A trigger or a rule may give the row another id.
    public override ValueTask<string?> NextIdentitiesSqlAsync(
        ProviderConnection connection,
        string table,
        string column,
        CancellationToken cancellationToken
    ) =>
        new(
            $"""
            select nextval(name) from generate_series(1, ?), (
                select pg_get_serial_sequence(c.oid::regclass::text, attname) as name, attidentity, pg_get_expr(adbin, adrelid) as fallback
                from pg_class c join pg_attribute on attrelid = c.oid left join pg_attrdef on (adrelid, adnum) = (attrelid, attnum)
                where c.oid = to_regclass({Literal(table)}) and attname = (parse_ident({Literal(column)}))[1]
                    and relkind in ('r', 'p') and not relhasrules
                    and not exists (select from pg_trigger where tgrelid = c.oid and not tgisinternal and tgtype & 6 = 6)
                offset 0) found
            where has_sequence_privilege(name, 'usage') and (attidentity = 'd' or fallback = format('nextval(%L::regclass)', name::regclass))
            """
        );

    public override string NextValuesSql(string sequence) =>
        $"select nextval({Literal(sequence)}) from generate_series(1, ?)";

    public override Task<RowSnapshot> TakeSnapshotAsync(SnapshotScope scope, CancellationToken cancellationToken) =>
        PostgreSqlSnapshot.TakeAsync(this, scope, cancellationToken);

    public override Exception? Translate(Exception failure) =>
        failure is NpgsqlException npgsql ? PostgreSqlErrors.Translate(npgsql) : null;

    public override void Dispose() => servers.Dispose();

    private static string Literal(string name) => $"'{name.Replace("'", "''", StringComparison.Ordinal)}'";

    /// <summary>
    /// Finds a collation under which upper() and lower() know all letters. Returns null where the database's own locale
    /// does, which keeps indexes on upper() usable.
    /// </summary>
    private static async Task<string?> CaseCollationAsync(
        ProviderConnection connection,
        CancellationToken cancellationToken
    )
    {
        const string Sql = """
            select collname::text from pg_collation
            where collname = any(:names) and collencoding in (-1, pg_char_to_encoding('UTF8'))
                and current_setting('server_encoding') = 'UTF8' and upper(:sample) <> :upper
            order by array_position(:names, collname::text) limit 1
            """;
        var request = new Request(Sql, [new("names", UnicodeCollations), new("sample", "éi"), new("upper", "ÉI")]);
        var collations = await connection
            .ListAsync(request, row => row.GetString(0), async: true, cancellationToken)
            .ConfigureAwait(false);
        return collations.FirstOrDefault();
    }
}
