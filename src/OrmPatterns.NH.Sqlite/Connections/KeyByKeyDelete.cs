using System.Data.Common;
using System.Text.RegularExpressions;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sqlite;

/// <summary>Deletes by a set of composite keys one key at a time, in half the time that SQLite takes with the keys as JSON.</summary>
internal static partial class KeyByKeyDelete
{
    /// <summary>Runs any statement, and such a delete in this way.</summary>
    public static int Execute(PooledConnection connection, Request request)
    {
        if (
            request.Arguments is not [{ Value: JsonKeyList { Columns: { Length: > 1 } columns } }]
            || ByKeysAlone().Match(request.Sql) is not { Success: true } delete
            || !connection.IsInTransaction
        )
        {
            return connection.Execute(request);
        }

        var sql =
            $"{delete.Groups["table"].Value}{delete.Groups["columns"].Value} = ({string.Join(", ", columns.Select(_ => "?"))})";
        var single = request with { Sql = sql, Arguments = new Argument[columns.Length] };
        var counts = new int[columns[0].Length];
        try
        {
            return connection.Execute(Key, counts).Sum();
        }
        catch (DbException failure)
            when (failure.Message.Contains("FOREIGN KEY", StringComparison.Ordinal) && connection.IsInTransaction)
        {
            // Rows that refer to each other can only go in one statement.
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

    [GeneratedRegex(
        @"^(?<table>delete from \S+ where )\((?<columns>\([^()]+\)) in \(select [^()]+ from json_each\(@\w+\)\)\)$"
    )]
    private static partial Regex ByKeysAlone();
}
