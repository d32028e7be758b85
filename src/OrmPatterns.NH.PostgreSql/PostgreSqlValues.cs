using System.Data;
using System.Globalization;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;
using static OrmPatterns.NH.PostgreSql.PostgreSqlTypes;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>How values are stored in PostgreSQL. Mostly a column's type tells; in text and integer columns, its values do.</summary>
internal sealed class PostgreSqlValues : ValueRules
{
    private static readonly StoredFormat Timestamps = new TimestampFormat();
    private static readonly StoredFormat Instants = new InstantFormat();
    private static readonly StoredFormat Dates = new DateFormat();
    private static readonly StoredFormat Times = new TimeFormat();
    private static readonly StoredFormat Durations = new TicksFormat();

    public override StoredFormat BaseFormat(ValueKind kind) =>
        kind switch
        {
            ValueKind.Timestamp => Timestamps,
            ValueKind.TimeOfDay => Times,
            ValueKind.Duration => Durations,
            _ => NativeFormat.Instance,
        };

    public override StoredFormat DefaultFormat(ValueKind kind, DbType type, object? value) =>
        (kind, type) switch
        {
            (ValueKind.Timestamp, DbType.Date) => Dates,
            (ValueKind.Timestamp, DbType.DateTimeOffset) => Instants,
            _ => value is DateTime { Kind: DateTimeKind.Utc } ? Instants : BaseFormat(kind),
        };

    public override StoredFormat? FormatByType(MappedColumn column, CatalogColumn stored) =>
        (column.Kind, stored.Type) switch
        {
            (ValueKind.Text, "bpchar") when stored.Limits.Length == 1 => new CharacterFormat(),

            // Compared with text, a padded column loses its trailing spaces, and citext minds case.
            (ValueKind.Text, var type) => IsText(type) && type is not ("bpchar" or "citext")
                ? NativeFormat.Instance
                : new UntypedTextFormat(),
            (ValueKind.Timestamp, "timestamptz") => Instants,
            (ValueKind.Timestamp, "date") => Dates,
            (ValueKind.Duration, "interval") => new IntervalFormat(),
            (ValueKind.Guid, "bytea") => new GuidBytesFormat(),
            (ValueKind.Decimal, "money") when stored.Limits.Scale != 2 => throw new DatabaseException(
                $"{column.Member} is stored as money with {stored.Limits.Scale} decimal places, and the driver reads all money with 2. Change its column to numeric.",
                inner: null
            ),
            (ValueKind.Decimal, "money") => new MoneyFormat(),
            (ValueKind.Decimal, "float8") => new FloatingDecimalFormat(),
            (ValueKind.Decimal, var type) when IsText(type) => new DecimalTextFormat(),
            (ValueKind.Boolean or ValueKind.Timestamp, var type) when IsNumber(type) => null,
            (not ValueKind.Other, var type) when IsText(type) => null,
            _ => BaseFormat(column.Kind),
        };

    public override StoredFormat FormatWhenEmpty(MappedColumn column, CatalogColumn stored) =>
        column.Kind switch
        {
            ValueKind.Boolean => IsText(stored.Type) ? new BooleanFormat("1", "0") : BooleanFormat.OneAndZero,
            ValueKind.Guid => new GuidTextFormat("D", UpperCase: false),
            ValueKind.Timestamp => IsText(stored.Type)
                ? TimestampTextFormat.Plain
                : new TimestampNumberFormat(TimeUnit.UnixSeconds),
            ValueKind.TimeOfDay => new TimeTextFormat(0),
            _ => new DurationTextFormat(),
        };

    public override string Normalize(string expression, ValueKind kind, StoredFormat format) =>
        (kind, format) switch
        {
            (ValueKind.Text, CharacterFormat) => $"rpad({expression}, 1)",
            (ValueKind.Text, _) => $"cast({expression} as text)",
            (ValueKind.Boolean, _) =>
                $"cast(regexp_replace(cast({expression} as text), '^-?[1-9][0-9]*$', '1') as boolean)",
            (ValueKind.Guid, GuidBytesFormat) =>
                $"cast(regexp_replace(encode({expression}, 'hex'), '^(..)(..)(..)(..)(..)(..)(..)(..)', '\\4\\3\\2\\1\\6\\5\\8\\7') as uuid)",
            (ValueKind.Guid, _) => $"cast(trim({expression}) as uuid)",
            (ValueKind.Decimal, _) => $"cast({expression} as numeric)",
            (ValueKind.TimeOfDay, _) => $"cast({expression} as time)",
            (ValueKind.Duration, IntervalFormat) => $"cast(extract(epoch from {expression}) * 10000000 as int8)",
            (ValueKind.Duration, _) => throw new DatabaseException(
                "A TimeSpan that is stored as text cannot be compared in PostgreSQL. Change its column to interval or bigint.",
                inner: null
            ),
            (_, InstantFormat) => $"timezone('UTC', {expression})",
            (_, DateFormat) => $"cast({expression} as timestamp)",
            (_, TimestampNumberFormat { Unit: TimeUnit.DateDigits }) =>
                $"cast(to_date(cast({expression} as text), 'YYYYMMDD') as timestamp)",
            (_, TimestampNumberFormat { Unit: TimeUnit.JulianDays }) =>
                $"(timestamp 'epoch' + round(({expression} - 2440587.5) * 86400000) * interval '1 millisecond')",
            (_, TimestampNumberFormat number) => string.Create(
                CultureInfo.InvariantCulture,
                $"(timestamp 'epoch' + (cast({expression} as numeric) * {number.TicksPerUnit} - {(number.Unit == TimeUnit.Ticks ? DateTime.UnixEpoch.Ticks : 0)}) / 10 * interval '1 microsecond')"
            ),

            // Text without an offset must not be read in the session's time zone, nor 03/04/2024 by its date style.
            _ =>
                $"(case when {expression} !~ '^[0-9]{{4}}' then cast('no ISO 8601 date' || left({expression}, 0) as timestamp) "
                    + $"when {expression} ~ ':.*(Z|UTC|[+-][0-9:]+) *$' then timezone('UTC', cast({expression} as timestamptz)) "
                    + $"else cast({expression} as timestamp) end)",
        };

    public override string Store(string expression, MappedColumn column, StoredFormat? format, ColumnLimits limits)
    {
        // The expression is repeated, since a subquery would take over its aggregates, and compute a random value once for all rows.
        // Inside a CASE, a quoted number would count as text.
        var computed =
            column.Kind == ValueKind.Decimal && expression.StartsWith('\'')
                ? $"cast({expression} as numeric)"
                : $"({expression})";
        var (exceedsLimit, reason) = column.Kind switch
        {
            ValueKind.Text when limits.Length is int length => (
                $"length(cast({computed} as text)) > {length}",
                $"would be longer than the {length} characters that its column holds."
            ),
            ValueKind.Decimal when limits.Scale is int scale => (
                $"{computed} <> round(cast({computed} as numeric), {scale})",
                $"would have more than the {scale} decimal places that its column holds. Round it."
            ),
            _ when format is DateFormat => (
                $"{computed} <> cast({computed} as date)",
                "would have a time of day, and its column holds dates."
            ),
            _ => (null, ""),
        };
        var value = format switch
        {
            null or DateFormat or MoneyFormat or FloatingDecimalFormat or DecimalTextFormat or UntypedTextFormat =>
                computed,
            InstantFormat => $"timezone('UTC', cast({computed} as timestamp))",
            IntervalFormat => $"{computed} / 10 * interval '1 microsecond'",
            BooleanFormat boolean =>
                $"case cast({computed} as boolean) when true then {Literal(boolean.True)} when false then {Literal(boolean.False)} end",
            GuidTextFormat { Format: "D" or "N" } text =>
                $"{(text.UpperCase ? "upper" : "lower")}(replace(cast({computed} as text), '-', '{(text.Format == "D" ? "-" : "")}'))",
            _ => throw new ValueRefusedException(
                column.Member,
                "is stored in a format that PostgreSQL cannot compute. Assign a parameter, or change the loaded entities."
            ),
        };

        // A check would draw from a sequence again. The column's own limits still hold.
        if (exceedsLimit is null || expression.Contains("nextval", StringComparison.OrdinalIgnoreCase))
        {
            return value == computed ? expression : value;
        }

        // SQL has no way to raise an error but to fail, here at a cast that depends on the row.
        var failure =
            $"cast({Literal(ValueRefusedException.Marked(column.Member, reason))} || left(cast({computed} as text), 0) as boolean)";
        return $"case when case when {exceedsLimit} then {failure} else true end then {value} end";

        static string Literal(object value) =>
            value is string text
                ? $"'{text.Replace("'", "''", StringComparison.Ordinal)}'"
                : Convert.ToString(value, CultureInfo.InvariantCulture)!;
    }

    public override object Encode(object value, string? member) =>
        value switch
        {
            sbyte number => (short)number,
            ushort number => (int)number,
            uint number => (long)number,
            ulong number => (decimal)number,
            _ => value,
        };

    public override string KeyListSql(string parameter, IReadOnlyList<KeyColumn> contents) =>
        contents.Count == 1 ? $"= any(:{parameter}_0)" : $"in (select * from {Unnest(parameter, contents.Count)})";

    public override string KeyListTableSql(string parameter, IReadOnlyList<KeyColumn> contents)
    {
        var names = contents.Select((_, i) => FormattableString.Invariant($"c{i}"));
        return $"select * from {Unnest(parameter, contents.Count)} list_ ({string.Join(", ", names)})";
    }

    public override IEnumerable<Argument> KeyListArguments(
        string parameter,
        object[][] columns,
        KeyColumn[] contents
    ) => columns.Select((values, column) => new Argument(ListName(parameter, column), ToArray(values)));

    public override string Finish(string sql) => JoinedDelete.Rewrite(sql);

    /// <summary>Makes a typed array of one key column. Unless it is empty, at least one value must not be null.</summary>
    private static object ToArray(object[] values)
    {
        // The server reads an array without a type as one of the column's own, such as an enum.
        if (values is [] or [UntypedText, ..])
        {
            return new UntypedText($"{{{string.Join(',', values.Select(Quoted))}}}");
        }

        // A date column is given dates, and timestamps for what is not at midnight. An array has one type.
        var hasTimestamps = Array.Exists(values, value => value is DateTime);
        var elements = Array.ConvertAll<object, object?>(values, value => value switch
            {
                DBNull => null,
                DateOnly date when hasTimestamps => date.ToDateTime(TimeOnly.MinValue),
                // Npgsql takes an array of bytes for one value.
                byte number => (short)number,
                _ => value,
            });

        var type = Array.Find(elements, element => element is not null)!.GetType();
        if (type.IsValueType && Array.IndexOf(elements, null) >= 0)
        {
            type = typeof(Nullable<>).MakeGenericType(type);
        }

        var array = Array.CreateInstance(type, elements.Length);
        Array.Copy(elements, array, elements.Length);
        return array;

        static string Quoted(object text) =>
            $"\"{text.ToString()!.Replace("\\", "\\\\", StringComparison.Ordinal).Replace("\"", "\\\"", StringComparison.Ordinal)}\"";
    }

    private static string Unnest(string parameter, int columns) =>
        $"unnest({string.Join(", ", Enumerable.Range(0, columns).Select(column => ListName($":{parameter}", column)))})";

    private static string ListName(string parameter, int column) =>
        FormattableString.Invariant($"{parameter}_{column}");
}
