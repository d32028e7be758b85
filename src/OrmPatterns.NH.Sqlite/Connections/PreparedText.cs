using System.Text;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sqlite;

/// <summary>The statements of one SQL text. Each is prepared when its turn first comes, as it may need what the one before creates.</summary>
internal sealed class PreparedText(string sql, PooledConnection connection) : IDisposable
{
    private readonly List<Prepared> _statements = [];
    private ArraySegment<byte> _rest = Encoding.UTF8.GetBytes(ViewWrites.Counted(sql, connection) + '\0') is var bytes
        ? new ArraySegment<byte>(bytes, 0, bytes.Length - 1)
        : default;

    public string Sql { get; } = sql;

    /// <summary>The statement at this place, with its values bound, or null after the last.</summary>
    public Prepared? Bind(int place, in Request request)
    {
        while (place >= _statements.Count && _rest.Count > 0)
        {
            // Space and comments make no statement.
            if (connection.Prepare(ref _rest, request.Timeout) is { } next)
            {
                _statements.Add(
                    new Prepared(
                        next,
                        connection,
                        firstPlace: _statements.Sum(earlier => earlier.Native.ParameterCount)
                    )
                );
            }
        }

        var statement = place < _statements.Count ? _statements[place] : null;
        statement?.Bind(request.Arguments);
        return statement;
    }

    public void Dispose() => _statements.ForEach(statement => statement.Native.Dispose());
}
