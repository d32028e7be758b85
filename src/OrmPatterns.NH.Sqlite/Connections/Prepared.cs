using System.Text;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sqlite;

/// <summary>One statement of a text. Plain question marks take the arguments in order, through all statements.</summary>
internal sealed class Prepared(NativeStatement native, PooledConnection connection, int firstPlace)
{
    private const int LargeValueLength = 256;

    private readonly string[] _parameters =
    [
        .. Enumerable.Range(1, native.ParameterCount).Select(place => native.ParameterName(place)?[1..] ?? ""),
    ];
    private bool _holdsLargeValue;

    public NativeStatement Native { get; } = native;

    public bool IsReadOnly { get; } = native.IsReadOnly;

    /// <summary>After any other statement, SQLite's count of changes is still that of the statement before.</summary>
    public required bool ChangesRows { get; init; }

    public bool HasColumns { get; } = native.ColumnCount > 0;

    public void Bind(Argument[] arguments)
    {
        var next = firstPlace;
        for (var place = 1; place <= _parameters.Length; place++)
        {
            var value = Find(arguments, _parameters[place - 1], ref next);
            connection.Check(BindValue(place, value));
        }
    }

    /// <summary>Releases the statement's locks, and unbinds large values so that a cached statement does not keep them alive.</summary>
    public void Reset()
    {
        Native.Reset();
        for (var place = 1; _holdsLargeValue && place <= _parameters.Length; place++)
        {
            Native.BindNull(place);
        }

        _holdsLargeValue = false;
    }

    private static object Find(Argument[] arguments, string name, ref int next)
    {
        object? value = null;
        if (name.Length > 0)
        {
            value = Argument.Find(arguments, name, ref next);
        }
        else if (next < arguments.Length)
        {
            value = arguments[next].Value;
            next++;
        }

        return value
            ?? throw new DatabaseException(
                $"The statement has a parameter '{name}' without a value. Add it to the command.",
                inner: null
            );
    }

    private int BindValue(int place, object value) =>
        value switch
        {
            long integer => Native.Bind(place, integer),
            int integer => Native.Bind(place, integer),
            string text => BindText(place, text),
            double real => Native.Bind(place, real),
            byte[] bytes => BindBlob(place, bytes),
            JsonKeyList keys => BindText(place, keys.ToString()),
            DBNull => Native.BindNull(place),
            _ => throw new InvalidOperationException($"A {value.GetType().Name} cannot be sent to SQLite."),
        };

    private int BindText(int place, string text)
    {
        var bytes =
            text.Length * 3 <= connection.Scratch.Length
                ? connection.Scratch
                : new byte[Encoding.UTF8.GetByteCount(text)];
        _holdsLargeValue |= text.Length > LargeValueLength;
        return Native.BindText(place, bytes, Encoding.UTF8.GetBytes(text, bytes));
    }

    private int BindBlob(int place, byte[] bytes)
    {
        _holdsLargeValue |= bytes.Length > LargeValueLength;
        return Native.BindBlob(place, bytes);
    }
}
