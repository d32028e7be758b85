using System.Text.RegularExpressions;
using Npgsql;
using NpgsqlTypes;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>A batch of plain inserts as one statement with an array for each column, which the server runs several times faster.</summary>
internal static partial class ArrayInsert
{
    private const int MinRows = 16;

    /// <summary>Whether an insert may pass over a row on purpose.</summary>
    public static bool IsUpsert(Request insert) => insert.Sql.Contains(" on conflict ", StringComparison.Ordinal);

    /// <summary>Combines the rows into one insert. Returns null unless each value is a parameter, and each column's values are of one plain type.</summary>
    public static (string Table, Request Insert)? TryCombine(IReadOnlyList<Request> rows)
    {
        var first = rows[0];
        if (rows.Count < MinRows)
        {
            return null;
        }

        var insert = PlainInsert().Match(first.Sql);
        if (!insert.Success || rows.Any(row => row.Sql != first.Sql))
        {
            return null;
        }

        var parameterNames = insert.Groups["name"].Captures.Select(name => name.Value).ToList();
        if (!parameterNames.SequenceEqual(first.Arguments.Take(parameterNames.Count).Select(argument => argument.Name)))
        {
            return null;
        }

        var values = new List<string>();
        var arrays = new List<Argument>();
        var width = insert.Groups["name"].Captures.Count;
        for (var column = 0; column < width; column++)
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

        if (arrays.Count == 0)
        {
            return null;
        }

        var parameters = string.Join(", ", arrays.Select(array => $":{array.Name}"));
        var aliases = string.Join(", ", arrays.Select(array => array.Name));
        var sql =
            $"{insert.Groups["head"].Value} select {string.Join(", ", values)} from unnest({parameters}) rows_ ({aliases}){insert.Groups["conflict"].Value}";
        return (
            insert.Groups["table"].Value,
            new Request(sql, [.. arrays, .. first.Arguments[width..]], first.Timeout)
        );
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
            (DateTime time, null) => CollectTimes(rows, column, time.Kind),
            _ => null,
        };

    // Npgsql chooses between timestamp and timestamptz by the kind, so one array cannot mix kinds.
    private static DateTime?[]? CollectTimes(IReadOnlyList<Request> rows, int column, DateTimeKind kind)
    {
        var times = Collect<DateTime?>(rows, column);
        if (times is null)
        {
            return null;
        }

        return Array.TrueForAll(times, time => time is null || time.Value.Kind == kind) ? times : null;
    }

    /// <summary>Returns a column's values as an array, or null if one of them has another type.</summary>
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
        @"^(?<head>INSERT INTO (?<table>[^()]+) \([^()]+\)) VALUES \(:(?<name>p\d+)(?:, :(?<name>p\d+))*\)(?<conflict> on conflict .*)?$",
        RegexOptions.Singleline
    )]
    private static partial Regex PlainInsert();
}
