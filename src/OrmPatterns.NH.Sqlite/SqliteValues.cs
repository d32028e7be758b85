using System.Data;
using System.Globalization;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Sqlite;

/// <summary>How values are stored in SQLite. The base formats are those of the tables that the library creates.</summary>
internal sealed class SqliteValues : ValueRules
{
    private static readonly StoredFormat Guids = new GuidTextFormat("D", UpperCase: false);
    private static readonly StoredFormat Decimals = new FloatingDecimalFormat();
    private static readonly StoredFormat Times = new TimeTextFormat(0);
    private static readonly StoredFormat Durations = new TicksFormat();

    public override bool MayHoldNumbersAsText => true;

    public static StoredFormat BaseFormatOf(ValueKind kind) =>
        kind switch
        {
            ValueKind.Boolean => BooleanFormat.OneAndZero,
            ValueKind.Guid => Guids,
            ValueKind.Decimal => Decimals,
            ValueKind.Timestamp => TimestampTextFormat.Plain,
            ValueKind.TimeOfDay => Times,
            ValueKind.Duration => Durations,
            _ => NativeFormat.Instance,
        };

    public override StoredFormat BaseFormat(ValueKind kind) => BaseFormatOf(kind);

    public override StoredFormat DefaultFormat(ValueKind kind, DbType type, object? value) =>
        kind == ValueKind.Timestamp && type == DbType.Date ? TimestampTextFormat.Dates : BaseFormatOf(kind);

    public override StoredFormat? FormatByType(MappedColumn column, CatalogColumn stored) =>
        column.Kind switch
        {
            ValueKind.Other when SqliteCatalog.HoldsNumberAsText(column, stored) => NativeFormat.Instance with
            {
                ComparesAsStored = false,
            },
            ValueKind.Other or ValueKind.Text => NativeFormat.Instance,
            ValueKind.Decimal => Affinities.Of(stored.Type) is Affinity.Text or Affinity.Blob
                ? new DecimalTextFormat()
                : Decimals,
            _ => null,
        };

    public override StoredFormat FormatWhenEmpty(MappedColumn column, CatalogColumn stored) =>
        (column.Kind, Affinities.Of(stored.Type)) switch
        {
            (ValueKind.Guid, Affinity.Blob) when stored.Type.Length > 0 => new GuidBytesFormat(),
            (ValueKind.Duration, Affinity.Text) => new DurationTextFormat(),
            _ => DefaultFormat(column.Kind, column.DbType, value: null),
        };

    public override string Normalize(string expression, ValueKind kind, StoredFormat format) =>
        kind == ValueKind.Other
            ? $"cast({expression} as numeric)"
            : string.Create(
                CultureInfo.InvariantCulture,
                $"{SqliteFunctions.Normalize}({expression}, '{kind}', {(format is TimestampNumberFormat number ? (int)number.Unit : -1)})"
            );

    // A decimal is always rounded to its 15 digits, so that the stored value equals the one that is read.
    public override string Store(string expression, MappedColumn column, StoredFormat? format, ColumnLimits limits) =>
        format is null && limits == ColumnLimits.None && column.Kind != ValueKind.Decimal
            ? expression
            : FormattableString.Invariant(
                $"{SqliteFunctions.Store}({expression}, {SqliteFunctions.TargetOf(column, format, limits)})"
            );

    public override object Encode(object value, string? member) =>
        value switch
        {
            double.NaN or float.NaN => throw new ValueRefusedException(
                member,
                "is NaN, which SQLite stores as null. Use a nullable member, or a number."
            ),
            ulong and > long.MaxValue => throw new ValueRefusedException(
                member,
                "is greater than SQLite's greatest integer. Store it as text."
            ),
            long or int or double or string or byte[] => value,
            float number => (double)number,
            short or byte or sbyte or ushort or uint or ulong or Enum => Convert.ToInt64(
                value,
                CultureInfo.InvariantCulture
            ),
            TimeSpan duration => duration.Ticks,
            _ => throw new ValueRefusedException(
                member,
                $"is a {value.GetType().Name}, which SQLite cannot store. Convert it in a user type."
            ),
        };

    public override string KeyListSql(string parameter, IReadOnlyList<KeyColumn> contents) =>
        $"in (select {string.Join(", ", KeyValues(contents))} from json_each(@{parameter}))";

    public override string KeyListTableSql(string parameter, IReadOnlyList<KeyColumn> contents)
    {
        var columns = KeyValues(contents).Select((value, i) => FormattableString.Invariant($"{value} as c{i}"));
        return $"select {string.Join(", ", columns)} from json_each(@{parameter})";
    }

    public override IEnumerable<Argument> KeyListArguments(
        string parameter,
        object[][] columns,
        KeyColumn[] contents
    ) => [new Argument(parameter, new JsonKeyList(columns, contents))];

    // SQLite computes each row only when it is read, so it would see later writes unless it materializes the rows first.
    public override string AsSnapshot(string sql) => $"with rows_ as materialized ({sql}) select * from rows_";

    private static IEnumerable<string> KeyValues(IReadOnlyList<KeyColumn> contents) =>
        contents.Select(
            (content, column) =>
            {
                var value = contents.Count == 1 ? "value" : FormattableString.Invariant($"value ->> {column}");
                return content switch
                {
                    KeyColumn.Binary => $"unhex({value})",
                    KeyColumn.FloatingPoint => $"{SqliteNumberFunctions.Real}({value})",
                    _ => value,
                };
            }
        );
}
