using System.Text.RegularExpressions;
using Npgsql;
using NpgsqlTypes;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>A batch of plain inserts as one statement with an array for each column, which the server runs several times faster.</summary>
internal static partial class ArrayInsert
{
    private const int FewestRows = 16;

    /// <summary>Null unless each value is a parameter, and each column's values are of one plain type.</summary>
    public static (string Table, Request Insert)? TryCombine(IReadOnlyList<Request> rows)
    {
        var first = rows[0];
        if (
            rows.Count < FewestRows
            || PlainInsert().Match(first.Sql) is not { Success: true } insert
            || rows.Any(row => row.Sql != first.Sql)
            || !insert
                .Groups["name"]
                .Captures.Select(name => name.Value)
                .SequenceEqual(first.Arguments.Select(argument => argument.Name))
        )
        {
            return null;
        }

        var values = new List<string>();
        var arrays = new List<Argument>();
        for (var column = 0; column < first.Arguments.Length; column++)
        {
            var sample = rows.Select(row => row.Arguments[column])
                .FirstOrDefault(argument => argument.Value is not DBNull);
            if (sample.Value is null)
            {
                values.Add("null");
                continue;
            }

            if (ArrayOf(rows, column, sample) is not { } array)
            {
                return null;
            }

            values.Add(sample.Name);
            arrays.Add(new Argument(sample.Name, array));
        }

        var source =
            $"unnest({string.Join(", ", arrays.Select(array => $":{array.Name}"))}) rows_ ({string.Join(", ", arrays.Select(array => array.Name))})";
        var sql = $"{insert.Groups["head"].Value} select {string.Join(", ", values)} from {source}";
        return arrays.Count == 0 ? null : (insert.Groups["table"].Value, new Request(sql, [.. arrays], first.Timeout));
    }

    // A user type may have asked for another type than the value's own, such as jsonb for a string.
    private static Array? ArrayOf(IReadOnlyList<Request> rows, int column, Argument sample) =>
        (sample.Value, (sample.Source as NpgsqlParameter)?.NpgsqlDbType) switch
        {
            (int, null or NpgsqlDbType.Integer) => Collect<int?>(rows, column),
            (long, null or NpgsqlDbType.Bigint) => Collect<long?>(rows, column),
            (short, null or NpgsqlDbType.Smallint) => Collect<short?>(rows, column),
            (bool, null or NpgsqlDbType.Boolean) => Collect<bool?>(rows, column),
            (decimal, null or NpgsqlDbType.Numeric) => Collect<decimal?>(rows, column),
            (double, null or NpgsqlDbType.Double) => Collect<double?>(rows, column),
            (Guid, null or NpgsqlDbType.Uuid) => Collect<Guid?>(rows, column),
            (string, null or NpgsqlDbType.Text or NpgsqlDbType.Varchar) => Collect<string?>(rows, column),
            (DateOnly, null) => Collect<DateOnly?>(rows, column),
            (DateTime time, null) => Collect<DateTime?>(rows, column) is { } times
            && Array.TrueForAll(times, other => (other?.Kind ?? time.Kind) == time.Kind)
                ? times
                : null,
            _ => null,
        };

    private static T?[]? Collect<T>(IReadOnlyList<Request> rows, int column)
    {
        var values = new T?[rows.Count];
        for (var i = 0; i < values.Length; i++)
        {
            switch (rows[i].Arguments[column].Value)
            {
                case T value:
                    values[i] = value;
                    break;
                case not DBNull:
                    return null;
            }
        }

        return values;
    }

    [GeneratedRegex(
        @"^(?<head>INSERT INTO (?<table>[^()]+) \([^()]+\)) VALUES \(:(?<name>p\d+)(?:, :(?<name>p\d+))*\)$"
    )]
    private static partial Regex PlainInsert();
}
