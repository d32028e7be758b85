namespace OrmPatterns.NH.Querying;

/// <summary>The structure of an expression without its constants. Queries of one shape share a plan.</summary>
internal sealed class QueryShape(ShapeToken[] tokens) : IEquatable<QueryShape>
{
    private readonly ShapeToken[] _tokens = tokens;
    private readonly int _hash = HashOf(tokens);

    public bool Equals(QueryShape? other) =>
        other is not null && _hash == other._hash && _tokens.AsSpan().SequenceEqual(other._tokens);

    public override bool Equals(object? obj) => Equals(obj as QueryShape);

    public override int GetHashCode() => _hash;

    private static int HashOf(ShapeToken[] tokens)
    {
        var hash = default(HashCode);
        foreach (var token in tokens)
        {
            hash.Add(token);
        }

        return hash.ToHashCode();
    }
}

/// <summary>A kind of node or a count, with the type or member that it names.</summary>
internal readonly record struct ShapeToken(int Code, object? Subject);
