namespace OrmPatterns.NH.Querying;

/// <summary>A value that a compiled query takes from each call.</summary>
internal sealed class QueryValue
{
    private readonly Func<QueryArguments, object?> _read;
    private readonly bool _isReadOnce;

    private QueryValue(Func<QueryArguments, object?> read, bool isReadOnce)
    {
        _read = read;
        _isReadOnce = isReadOnce;
    }

    /// <summary>A value that is cheap to read, and the same each time within a call.</summary>
    public static QueryValue Of(Func<QueryArguments, object?> read) => new(read, isReadOnce: false);

    /// <summary>A value that is read once in a call, such as the clock or a lazy sequence.</summary>
    public static QueryValue Once(Func<QueryArguments, object?> read) => new(read, isReadOnce: true);

    /// <summary>A value that the call sets as it goes, such as the keys for a follow-up statement.</summary>
    public static QueryValue Supplied() => Once(_ => null);

    public static QueryValue Constant(object? value) => Of(_ => value);

    public object? Read(QueryArguments arguments)
    {
        if (!_isReadOnce)
        {
            return _read(arguments);
        }

        if (!arguments.TryGet(this, out var value))
        {
            value = _read(arguments);
            arguments.Set(this, value);
        }

        return value;
    }

    public QueryValue Map(Func<object?, object?> convert) => Of(arguments => convert(Read(arguments)));

    public QueryValue MapOnce(Func<object?, object?> convert) => Once(arguments => convert(Read(arguments)));
}

/// <summary>Something about the values of a call that the SQL was written for, such as that one of them is null.</summary>
internal sealed record Assumption(QueryValue Question, object? Answer)
{
    public bool HoldsFor(QueryArguments arguments) => Equals(Question.Read(arguments), Answer);
}
