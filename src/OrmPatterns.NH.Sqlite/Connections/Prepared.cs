using System.Text;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sqlite;

/// <summary>One statement of a text. Plain question marks take the arguments in order, through all statements.</summary>
internal sealed class Prepared(NativeStatement native, PooledConnection connection, int firstPlace)
{
    private const int KeptBytes = 256;

    private readonly string[] _parameters =
    [
        .. Enumerable.Range(1, native.ParameterCount).Select(place => native.ParameterName(place)?[1..] ?? ""),
    ];
    private bool _holdsLargeValue;

    public NativeStatement Native { get; } = native;

    public bool IsReadOnly { get; } = native.IsReadOnly;

    public bool HasColumns { get; } = native.ColumnCount > 0;

    public void Bind(Argument[] arguments)
    {
        for (int place = 1, next = firstPlace; place <= _parameters.Length; place++)
        {
            connection.Check(
                Find(arguments, _parameters[place - 1], ref next) switch
                {
                    long whole => Native.Bind(place, whole),
                    int whole => Native.Bind(place, whole),
                    string text => BindText(place, text),
                    double real => Native.Bind(place, real),
                    byte[] bytes => BindBlob(place, bytes),
                    JsonKeyList keys => BindText(place, keys.ToString()),
                    DBNull => Native.BindNull(place),
                    var other => throw new InvalidOperationException(
                        $"A {other.GetType().Name} cannot be sent to SQLite."
                    ),
                }
            );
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

    private static object Find(Argument[] arguments, string name, ref int next) =>
        (
            name.Length > 0 ? Argument.Find(arguments, name, ref next)
            : next < arguments.Length ? arguments[next++].Value
            : null
        )
        ?? throw new DatabaseException(
            $"The statement has a parameter '{name}' without a value. Add it to the command.",
            inner: null
        );

    private int BindText(int place, string text)
    {
        var bytes =
            text.Length * 3 <= connection.Scratch.Length
                ? connection.Scratch
                : new byte[Encoding.UTF8.GetByteCount(text)];
        _holdsLargeValue |= text.Length > KeptBytes;
        return Native.BindText(place, bytes, Encoding.UTF8.GetBytes(text, bytes));
    }

    private int BindBlob(int place, byte[] bytes)
    {
        _holdsLargeValue |= bytes.Length > KeptBytes;
        return Native.BindBlob(place, bytes);
    }
}
