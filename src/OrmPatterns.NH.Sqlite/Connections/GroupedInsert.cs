using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sqlite;

/// <summary>Inserts many rows with each statement, so that SQLite opens the table and its indexes once for them all.</summary>
internal static class GroupedInsert
{
    private const int MaxRows = 50;
    private const int MaxValues = 999;

    /// <summary>Inserts the rows, and returns the SQL that inserts a single one.</summary>
    public static string Execute(
        PooledConnection connection,
        string table,
        IReadOnlyList<string> columns,
        IReadOnlyList<Request> rows
    )
    {
        var size = Math.Clamp(MaxValues / columns.Count, 1, MaxRows);
        var groups = rows.Count / size;
        var stored = 0;
        if (groups > 0)
        {
            var placeholders = $"({string.Join(", ", columns.Select(_ => "?"))})";
            var values = string.Join(", ", Enumerable.Repeat(placeholders, size));
            var request = rows[0] with
            {
                Sql = $"insert into {table} ({string.Join(", ", columns)}) values {values}",
                Arguments = new Argument[size * columns.Count],
            };
            stored += connection.Execute(Group, new int[groups]).Sum();

            Request Group(int group)
            {
                for (var row = 0; row < size; row++)
                {
                    rows[(group * size) + row].Arguments.CopyTo(request.Arguments, row * columns.Count);
                }

                return request;
            }
        }

        // The remaining rows go one by one, or each remainder would be one more statement to prepare and cache.
        var rest = rows.Count % size;
        if (rest > 0)
        {
            stored += connection.Execute(row => rows[(groups * size) + row], new int[rest]).Sum();
        }

        if (stored != rows.Count)
        {
            throw DatabaseException.RowsSkipped(table);
        }

        return rows[0].Sql;
    }
}
