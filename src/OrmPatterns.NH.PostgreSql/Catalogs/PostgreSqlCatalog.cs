using System.Data;
using System.Text.Unicode;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;
using static OrmPatterns.NH.PostgreSql.PostgreSqlTypes;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>Reads the schema and query plans of a PostgreSQL database.</summary>
internal sealed class PostgreSqlCatalog : Catalog
{
    // The key is "ormpatte" in ASCII. Every release must use the same key, since two may start at once.
    private const string LockSql = "select pg_advisory_xact_lock(8030601414993802341)";

    // A domain is described as its underlying base type. The scale of money comes from the server's locale.
    private const string ColumnsSql = """
        with recursive layers (name, type, modifier, required, has_default, place, is_identity, is_computed, is_domain) as (
            select attname::text, atttypid, atttypmod, attnotnull, atthasdef or attidentity <> '' or attnum < 0, attnum,
                attidentity <> '' or coalesce(pg_get_expr(adbin, adrelid) like 'nextval(%', false), attgenerated <> '', false
            from pg_attribute left join pg_attrdef on adrelid = attrelid and adnum = attnum
            where attrelid = to_regclass(:name) and not attisdropped and (attnum > 0 or attname = 'xmin')
            union all
            select name, typbasetype, typtypmod, required or typnotnull, has_default or typdefault is not null, place, is_identity, is_computed, true
            from layers join pg_type t on t.oid = type and typtype = 'd')
        select name, typname::text, case typname when 'money' then scale(0::money::numeric) else modifier end, required, has_default,
            row_security_active(to_regclass(:name)::oid), is_identity, is_computed, typtype = 'e', place < 0, is_domain
        from layers join pg_type t on t.oid = type and typtype <> 'd'
        order by place
        """;

    private const string TablesSql = """
        select relname::text from pg_class
        where relkind in ('r', 'p') and relnamespace = to_regnamespace(coalesce(nullif(:name, ''), quote_ident(current_schema())))
        """;

    private const string KeysSql = """
        select kind, name, part, is_constraint, target_schema, target, target_part from (
            select case when i.indisprimary then 'primary' when i.indisunique and i.indpred is null then 'unique'
                    when i.indisunique then 'partial' else 'index' end as kind,
                (select relname::text from pg_class where oid = i.indexrelid) as name, coalesce(a.attname::text, '') as part,
                exists (select 1 from pg_constraint where conindid = i.indexrelid and contype <> 'f')::int as is_constraint,
                '' as target_schema, '' as target, '' as target_part, k.place
            from pg_index i cross join unnest(i.indkey::int2[]) with ordinality k(number, place)
                left join pg_attribute a on a.attrelid = i.indrelid and a.attnum = k.number
            where i.indrelid = to_regclass(:name) and i.indisvalid and k.place <= i.indnkeyatts
            union all
            select 'foreign', c.conname::text, a.attname::text, 1, n.nspname::text, r.relname::text, t.attname::text, k.place
            from pg_constraint c cross join unnest(c.conkey, c.confkey) with ordinality k(number, target, place)
                join pg_attribute a on a.attrelid = c.conrelid and a.attnum = k.number
                join pg_attribute t on t.attrelid = c.confrelid and t.attnum = k.target
                join pg_class r on r.oid = c.confrelid join pg_namespace n on n.oid = r.relnamespace
            where c.conrelid = to_regclass(:name) and c.contype = 'f' and not (r.relispartition and c.conparentid <> 0)
            union all
            select 'view', '', '', 0, '', '', '', 0 from pg_class where oid = to_regclass(:name) and relkind in ('v', 'm', 'f')) parts
        order by place, name
        """;

    protected override string RelationsSql =>
        """
            select nspname::text, relname::text, coalesce(nspname = current_schema(), false)::int
            from pg_class c join pg_namespace n on n.oid = relnamespace
            where relkind in ('r', 'p', 'v', 'm', 'f') and not relispartition and relispopulated
                and nspname !~ '^pg_' and nspname <> 'information_schema' and has_schema_privilege(n.oid, 'usage')
                and not exists (select 1 from pg_depend where objid = c.oid and deptype = 'e')
            order by 3 desc, 1, 2
            """;

    public override ValueTask<List<CatalogColumn>> ColumnsAsync(
        ProviderConnection connection,
        string table,
        bool async,
        CancellationToken cancellationToken
    ) =>
        connection.ListAsync(
            new Request(ColumnsSql, [new Argument("name", table)]),
            row => new CatalogColumn(row.GetString(0), row.GetString(1), LimitsOf(row.GetString(1), row.GetInt32(2)))
            {
                IsRequired = row.GetBoolean(3),
                HasDefault = row.GetBoolean(4),
                HidesRows = row.GetBoolean(5),
                IsIdentity = row.GetBoolean(6),
                IsComputed = row.GetBoolean(7),
                IsEnum = row.GetBoolean(8),
                IsSystem = row.GetBoolean(9),
                IsDomain = row.GetBoolean(10),
            },
            async,
            cancellationToken
        );

    // PostgreSQL folds the ASCII letters of a name without quotes, and cuts every name at 63 bytes.
    public override bool IsSameName(string quotedName, string stored)
    {
        var name = quotedName.StartsWith('"')
            ? quotedName[1..^1]
            : string.Concat(quotedName.Select(c => char.IsAscii(c) ? char.ToLowerInvariant(c) : c));
        Utf8.FromUtf16(name, stackalloc byte[63], out var length, out _);
        return stored == name[..length];
    }

    public override Task<bool> ExistsAsync(
        ProviderConnection connection,
        string name,
        CancellationToken cancellationToken
    ) =>
        connection
            .AnyAsync(
                new Request("select 1 where to_regclass(:name) is not null", [new Argument("name", name)]),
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
            new Request(TablesSql, [new Argument("name", schema ?? "")]),
            row => row.GetString(0),
            async: true,
            cancellationToken
        );

    public override Task LockAsync(ProviderConnection connection, CancellationToken cancellationToken) =>
        connection.ExecuteAsync(new Request(LockSql, [], Timeout: 600), async: true, cancellationToken).AsTask();

    public override string? CreateSchemaSql(string schema) => $"create schema if not exists {schema}";

    public override bool CanHold(MappedColumn column, CatalogColumn stored) =>
        (column.Kind, stored.Type) switch
        {
            (ValueKind.Text, var type) => !IsNumber(type)
                && type is not ("bool" or "bytea" or "date" or "timestamp" or "timestamptz"),
            (ValueKind.Other, var type) => column.DbType switch
            {
                DbType.Binary => type == "bytea",
                DbType.Xml or DbType.Object => true,
                _ => IsNumber(type) || type is "oid" or "xid",
            },
            (_, var type) when IsText(type) => true,
            (ValueKind.Boolean, var type) => type == "bool" || IsNumber(type),
            (ValueKind.Guid, var type) => type is "uuid" or "bytea",
            (ValueKind.Decimal, var type) => (IsNumber(type) && type != "float4") || type == "money",
            (ValueKind.Timestamp, var type) => type is "timestamp" or "timestamptz" or "date" || IsNumber(type),
            (ValueKind.TimeOfDay, var type) => type is "time" or "interval",
            (_, var type) => type is "interval" or "int8" or "numeric",
        };

    public override string? Caveat(MappedColumn column, CatalogColumn stored, bool hasStockTypes) =>
        (column.DbType, stored.Type) switch
        {
            (DbType.Int64, "int4" or "int2") or (DbType.Int32, "int2") or (DbType.Double, "float4") =>
                "which is narrower than the member",
            (DbType.DateTime or DbType.DateTime2, "timestamptz") when hasStockTypes =>
                "whose values shift with the connection's time zone",
            _ => null,
        };

    public override string FamilyOf(CatalogColumn stored)
    {
        if (IsText(stored.Type))
        {
            return "text";
        }

        return stored.Type is "int2" or "int4" or "int8" ? "integer" : stored.Type;
    }

    // A generic plan names its parameters by number, so it needs no values and shows none.
    public override async Task<List<string>> ExplainAsync(
        ProviderConnection connection,
        string sql,
        ParameterType[] parameters,
        CancellationToken cancellationToken
    )
    {
        var numbered = NumberedSql.Of(sql, parameterName =>
            Array.Exists(parameters, parameter => parameter.Name == parameterName)
        );
        var used = numbered.Names.ConvertAll(parameterName =>
            Array.Find(parameters, parameter => parameter.Name == parameterName)
        );
        var name = $"plan_{Guid.NewGuid():N}";

        string ListOf(Func<ParameterType, string> item) =>
            used.Count == 0 ? "" : $"({string.Join(", ", used.Select(item))})";
        var prepare =
            $"set local plan_cache_mode = force_generic_plan; prepare {name} {ListOf(parameter => Of(parameter.Type))} as {numbered.Sql.TrimEnd(';', ' ')}\n";
        var request = new Request($"{prepare}; explain execute {name} {ListOf(_ => "null")}; deallocate {name}", []);
        return await connection
            .ListAsync(request, row => row.GetString(0), async: true, cancellationToken)
            .ConfigureAwait(false);
    }

    protected override Request KeysOf(string table) => new(KeysSql, [new Argument("name", table)]);

    /// <summary>An interval's fields are bits: 12 for seconds, 11 for minutes, and 10 for hours.</summary>
    private static long? SmallestUnitOf(int fields) =>
        fields switch
        {
            >= 1 << 12 => null,
            >= 1 << 11 => TimeSpan.TicksPerMinute,
            >= 1 << 10 => TimeSpan.TicksPerHour,
            _ => TimeSpan.TicksPerDay,
        };

    /// <summary>The type modifier is 4 more than the length, or than the precision and a signed scale of 11 bits.</summary>
    private static ColumnLimits LimitsOf(string type, int modifier) =>
        type switch
        {
            "varchar" or "bpchar" when modifier >= 4 => new(Length: modifier - 4),
            "numeric" when modifier >= 4 => new(
                Precision: (modifier - 4) >> 16,
                Scale: (((modifier - 4) & 0x7FF) ^ 0x400) - 0x400
            )
            {
                RoundsFloats = true,
            },
            "numeric" => new() { RoundsFloats = true },
            "int2" or "int4" or "int8" => new(Scale: 0),
            "float4" => new() { GreatestWhole = 1L << 24 },
            "float8" => new() { GreatestWhole = 1L << 53 },
            "interval" when modifier >= 0 => new() { TicksPerUnit = SmallestUnitOf(fields: modifier >> 16) },
            "name" => new(Length: 63),
            "char" => new(Length: 1),
            "money" => new(Scale: modifier),
            _ => ColumnLimits.None,
        };
}
