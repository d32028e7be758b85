using System.Data.Common;
using System.Text.RegularExpressions;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sqlite;

/// <summary>Deletes by a set of composite keys one key at a time, in half the time that SQLite takes with the keys as JSON.</summary>
internal static partial class KeyByKeyDelete
{
    /// <summary>Runs a delete by composite keys one key at a time, and any other statement as it is.</summary>
    public static int Execute(PooledConnection connection, Request request)
    {
        if (request.Arguments is not [{ Value: JsonKeyList { Columns: { Length: > 1 } columns } }])
        {
            return connection.Execute(request);
        }

        var delete = ByKeysAlone().Match(request.Sql);
        if (!delete.Success || !connection.IsInTransaction)
        {
            return connection.Execute(request);
        }

        var placeholders = string.Join(", ", columns.Select(_ => "?"));
        var sql = $"{delete.Groups["table"].Value}{delete.Groups["columns"].Value} = ({placeholders})";
        var single = request with { Sql = sql, Arguments = new Argument[columns.Length] };
        var counts = new int[columns[0].Length];
        try
        {
            return connection.Execute(Key, counts).Sum();
        }
        catch (DbException failure) when (IsForeignKeyViolation(failure) && connection.IsInTransaction)
        {
            // Rows that refer to each other can only be deleted together, by one statement.
            return counts.Sum() + connection.Execute(request);
        }

        Request Key(int row)
        {
            for (var column = 0; column < columns.Length; column++)
            {
                single.Arguments[column] = new Argument("", columns[column][row]);
            }

            return single;
        }
    }

    // Only the message tells. All constraints share one primary result code, and even the extended code of a RESTRICT
    // action is the same as that of an error which a trigger raises.
    private static bool IsForeignKeyViolation(DbException failure) =>
        failure.Message.Contains("FOREIGN KEY", StringComparison.Ordinal);

    [GeneratedRegex(
        @"^(?<table>delete from \S+ where )\((?<columns>\([^()]+\)) in \(select [^()]+ from json_each\(@\w+\)\)\)$"
    )]
    private static partial Regex ByKeysAlone();
}
