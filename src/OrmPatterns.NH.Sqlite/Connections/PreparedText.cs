using System.Text;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Sqlite;

/// <summary>The statements of one SQL text. Each is prepared when its turn first comes, as it may need what the one before creates.</summary>
internal sealed class PreparedText(string sql, PooledConnection connection) : IDisposable
{
    private readonly List<Prepared> _statements = [];
    private ArraySegment<byte> _rest = ToTerminatedUtf8(ViewWrites.Counted(sql, connection));

    public string Sql { get; } = sql;

    /// <summary>Returns the statement at this index with its values bound, or null after the last one.</summary>
    public Prepared? Bind(int index, in Request request)
    {
        while (index >= _statements.Count && _rest.Count > 0)
        {
            // Space and comments make no statement.
            var text = _rest;
            if (connection.Prepare(ref _rest, request.Timeout) is { } next)
            {
                var firstPlace = _statements.Sum(earlier => earlier.Native.ParameterCount);
                _statements.Add(
                    new Prepared(next, connection, firstPlace)
                    {
                        ChangesRows = !next.IsReadOnly && ChangesRows(text[..^_rest.Count]),
                    }
                );
            }
        }

        var statement = index < _statements.Count ? _statements[index] : null;
        statement?.Bind(request.Arguments);
        return statement;
    }

    public void Dispose() => _statements.ForEach(statement => statement.Native.Dispose());

    private static bool ChangesRows(ArraySegment<byte> statement)
    {
        var tokens = SqlLexer.Split(Encoding.UTF8.GetString(statement));
        var first = 0;
        while (tokens[first].Is(";"))
        {
            first++;
        }

        return tokens[first].IsAny("insert", "update", "delete", "replace", "with");
    }

    /// <summary>Encodes the SQL with a zero byte after the end of the segment, as C expects of a string.</summary>
    private static ArraySegment<byte> ToTerminatedUtf8(string text)
    {
        var bytes = Encoding.UTF8.GetBytes(text + '\0');
        return new ArraySegment<byte>(bytes, 0, bytes.Length - 1);
    }
}
