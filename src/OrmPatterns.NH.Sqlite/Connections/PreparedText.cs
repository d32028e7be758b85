using System.Text;
using OrmPatterns.NH.Databases;

namespace OrmPatterns.NH.Sqlite;

/// <summary>The statements of one SQL text. Each is prepared when its turn first comes, as it may need what the one before creates.</summary>
internal sealed class PreparedText(string sql, KeptConnection connection) : IDisposable
{
    private readonly List<Prepared> _statements = [];
    private ArraySegment<byte> _rest = Encoding.UTF8.GetBytes(sql + '\0') is var bytes ? new ArraySegment<byte>(bytes, 0, bytes.Length - 1) : default;

    public string Sql { get; } = sql;

    /// <summary>The statement at this place, with its values bound, or null after the last.</summary>
    public Prepared? Bind(int place, in Request request)
    {
        while (place >= _statements.Count && _rest.Count > 0)
        {
            // Space and comments make no statement.
            if (connection.Prepare(ref _rest, request.Timeout) is { } next)
            {
                _statements.Add(new Prepared(next, connection));
            }
        }

        var statement = place < _statements.Count ? _statements[place] : null;
        statement?.Bind(request.Arguments);
        return statement;
    }

    public void Dispose() => _statements.ForEach(statement => statement.Native.Dispose());
}

internal sealed class Prepared(NativeStatement native, KeptConnection connection)
{
    private const int KeptBytes = 256;

    private readonly string[] _parameters = [.. Enumerable.Range(1, native.ParameterCount).Select(place => native.ParameterName(place)?[1..] ?? "")];
    private bool _holdsLargeValue;

    public NativeStatement Native { get; } = native;

    public bool IsReadOnly { get; } = native.IsReadOnly;

    public bool HasColumns { get; } = native.ColumnCount > 0;

    public void Bind(Argument[] arguments)
    {
        for (int place = 1, next = 0; place <= _parameters.Length; place++)
        {
            connection.Check(Find(arguments, _parameters[place - 1], ref next) switch
            {
                long whole => Native.Bind(place, whole),
                int whole => Native.Bind(place, whole),
                string text => BindText(place, text),
                double real => Native.Bind(place, real),
                byte[] bytes => BindBlob(place, bytes),
                KeyRows keys => BindText(place, keys.ToString()),
                DBNull => Native.BindNull(place),
                var other => throw new InvalidOperationException($"A {other.GetType().Name} cannot be sent to SQLite."),
            });
        }
    }

    /// <summary>Releases its locks. A kept statement must not keep a large value alive.</summary>
    public void Reset()
    {
        Native.Reset();
        for (var place = 1; _holdsLargeValue && place <= _parameters.Length; place++)
        {
            Native.BindNull(place);
        }

        _holdsLargeValue = false;
    }

    // Arguments mostly stand in the order of their places, so the search goes on from the last one.
    private static object Find(Argument[] arguments, string name, ref int next)
    {
        for (var tried = 0; tried < arguments.Length; tried++, next++)
        {
            next = next < arguments.Length ? next : 0;
            if (name.Length == 0 || arguments[next].Name == name)
            {
                return arguments[next++].Value;
            }
        }

        throw new DatabaseException($"The statement has a parameter '{name}' without a value. Add it to the command.", inner: null);
    }

    private int BindText(int place, string text)
    {
        var bytes = text.Length * 3 <= connection.Scratch.Length ? connection.Scratch : new byte[Encoding.UTF8.GetByteCount(text)];
        _holdsLargeValue |= text.Length > KeptBytes;
        return Native.BindText(place, bytes, Encoding.UTF8.GetBytes(text, bytes));
    }

    private int BindBlob(int place, byte[] bytes)
    {
        _holdsLargeValue |= bytes.Length > KeptBytes;
        return Native.BindBlob(place, bytes);
    }
}
