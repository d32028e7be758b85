using System.Buffers.Text;
using System.Collections;
using System.Linq.Expressions;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>The single columns that a query is sorted by, and the keyset paging that follows from them.</summary>
internal sealed class Ordering
{
    private const int MaxCursorLength = 8192;
    private const int ChecksumLength = 8;

    private static readonly JsonSerializerOptions Json = new()
    {
        NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
    };

    private Ordering(List<(PropertyPath Leaf, bool Descending)> keys) => Keys = keys;

    public static Ordering None { get; } = new([]);

    public List<(PropertyPath Leaf, bool Descending)> Keys { get; }

    /// <summary>The path of a sort key that a client may have chosen.</summary>
    public static PropertyPath SortPath(EntityModel entity, string path)
    {
        if (entity.TryPath(path) is not { CrossesCollection: false } found)
        {
            throw new InvalidSearchException(
                path,
                $"is not a mapped member of {entity.Name} with one value, so it cannot be sorted by."
            );
        }

        if (found.Element is JsonType && found.ValueType.IsClass && found.ValueType != typeof(string))
        {
            throw new InvalidSearchException(
                path,
                "is a JSON document, so it cannot be sorted by. Name a value in it."
            );
        }

        return found;
    }

    public Ordering Then(PropertyPath path, bool descending) =>
        new([.. Keys.Concat(path.Leaves.Select(leaf => (leaf, descending))).DistinctBy(key => key.Item1.ToString())]);

    public Ordering Then(EntityModel entity, Sort sort) =>
        sort.Keys.Aggregate(this, (ordering, key) => ordering.Then(SortPath(entity, key.Path), key.Descending));

    /// <summary>
    /// Adds unique keys that break ties. They follow the last direction, so that one index can serve the whole order.
    /// </summary>
    public Ordering StableBy(IEnumerable<PropertyPath> unique) =>
        unique.Aggregate(this, (ordering, path) => ordering.Then(path, Keys is [.., { Descending: true }]));

    public Expression Apply(Expression source, bool isSorted = false) =>
        Apply(source, isSorted, (leaf, row) => leaf.On(row));

    public Expression ApplyForKeyset(Expression source) => Apply(source, isSorted: false, KeyOf);

    /// <summary>Makes each result an array of the item and its keys.</summary>
    public Expression WithKeys(Expression source, Func<Expression, Expression> item) =>
        QueryCalls.Select(source, row => QueryCalls.Row([item(row), .. Keys.Select(key => KeyOf(key.Leaf, row))]));

    /// <summary>Only the rows after the one that has these keys.</summary>
    /// <param name="source">The query.</param>
    /// <param name="keyAt">Gives the expression of a key, by its index and type.</param>
    public Expression After(Expression source, Func<int, Type, Expression> keyAt) => QueryCalls.Where(source, row =>
        {
            Expression? later = null;
            for (var i = Keys.Count - 1; i >= 0; i--)
            {
                // The condition is "a >= x and (a > x or ...)" rather than "a > x or (a = x and ...)", so that an index
                // can seek to it.
                var bound = keyAt(i, QueryCalls.MakeNullable(KeyTypeOf(Keys[i].Leaf)));
                var beyond = Compare(row, i, bound, orEqual: false);
                later = later is null
                    ? beyond
                    : Expression.AndAlso(Compare(row, i, bound, orEqual: true), Expression.OrElse(beyond, later));
            }

            return later!;
        });

    public string WriteCursor(ReadOnlySpan<object?> keys)
    {
        var payload = JsonSerializer.SerializeToUtf8Bytes(keys.ToArray(), Json);
        var cursor = Base64Url.EncodeToString([.. Checksum(payload), .. payload]);
        if (cursor.Length > MaxCursorLength)
        {
            throw new InvalidSearchException(
                "sort",
                $"has values too long for a cursor of {MaxCursorLength} characters. Sort by a shorter member."
            );
        }

        var lost = ReadCursor(cursor)
            .Zip(keys.ToArray())
            .ToList()
            .FindIndex(pair => !StructuralComparisons.StructuralEqualityComparer.Equals(pair.First, pair.Second));
        if (lost >= 0)
        {
            throw new NHibernate.QueryException(
                $"{Keys[lost].Leaf} does not come back from JSON as it was, so a cursor cannot hold it. Give its type a JsonConverter."
            );
        }

        return cursor;
    }

    public object?[] ReadCursor(string cursor)
    {
        try
        {
            var bytes = cursor.Length <= MaxCursorLength ? Base64Url.DecodeFromChars(cursor) : [];
            if (
                bytes.Length > ChecksumLength
                && bytes.AsSpan(0, ChecksumLength).SequenceEqual(Checksum(bytes[ChecksumLength..]))
                && JsonSerializer.Deserialize<JsonElement[]>(bytes.AsSpan(ChecksumLength)) is { } values
                && values.Length == Keys.Count
            )
            {
                return
                [
                    .. values.Select(
                        (value, i) =>
                            value.ValueKind == JsonValueKind.Null
                                ? null
                                : value.Deserialize(KeyTypeOf(Keys[i].Leaf), Json)
                    ),
                ];
            }
        }
        catch (Exception failure) when (failure is FormatException or JsonException)
        {
            // A cursor that cannot be decoded gets the same error as one with a wrong checksum.
        }

        throw new InvalidSearchException(
            "cursor",
            "is damaged, or was made for another sort order. Start again from the first page."
        );
    }

    /// <summary>
    /// Whether the key is a fraction that a formula computes. The member may hold it less exactly than the database
    /// compares it, so that a cursor would skip or repeat its row. As a double, it is the same on both sides.
    /// </summary>
    private static bool IsInexact(PropertyPath leaf) =>
        leaf.IsFormula && Type.GetTypeCode(leaf.ValueType) is TypeCode.Single or TypeCode.Double or TypeCode.Decimal;

    private static Type KeyTypeOf(PropertyPath leaf) => IsInexact(leaf) ? typeof(double) : leaf.ValueType;

    private static Expression KeyOf(PropertyPath leaf, Expression row) =>
        IsInexact(leaf)
            ? Expression.Call(typeof(QueryMarkers), nameof(QueryMarkers.AsDouble), null, QueryCalls.Boxed(leaf.On(row)))
            : leaf.On(row);

    private Expression Apply(Expression source, bool isSorted, Func<PropertyPath, Expression, Expression> keyOf)
    {
        foreach (var (index, key) in Keys.Index())
        {
            source = QueryCalls.Sort(
                source,
                row => keyOf(key.Leaf, row),
                key.Descending,
                isFirst: index == 0 && !isSorted
            );
        }

        return source;
    }

    /// <summary>Binds a cursor to its order, and shows damage. It is no signature: the keys are only ever parameters.</summary>
    private byte[] Checksum(byte[] payload)
    {
        var order =
            $"1 {Keys[0].Leaf.Entity.Name} {string.Join(',', Keys.Select(key => $"{(key.Descending ? '-' : '+')}{key.Leaf}"))} ";
        return SHA256.HashData([.. Encoding.UTF8.GetBytes(order), .. payload])[..ChecksumLength];
    }

    // Null is the least value: ascending it comes first, and descending last.
    private ConditionalExpression Compare(Expression row, int key, Expression bound, bool orEqual)
    {
        var (leaf, descending) = Keys[key];
        var isNull = QueryMarkers.Call(nameof(QueryMarkers.AreEqual), leaf.On(row), Expression.Constant(null));
        var (comparison, afterNull) = (descending, orEqual) switch
        {
            (true, true) => (ExpressionType.LessThanOrEqual, (Expression)isNull),
            (true, false) => (ExpressionType.LessThan, Expression.Constant(false)),
            (false, true) => (ExpressionType.GreaterThanOrEqual, Expression.Constant(true)),
            (false, false) => (ExpressionType.GreaterThan, Expression.Not(isNull)),
        };
        var afterValue = QueryMarkers.Comparison(
            nameof(QueryMarkers.CompareAsSorted),
            KeyOf(leaf, row),
            bound,
            comparison
        );
        var boundIsNull = Expression.ReferenceEqual(QueryCalls.Boxed(bound), Expression.Constant(null));
        return Expression.Condition(
            boundIsNull,
            afterNull,
            descending && leaf.CanBeNull ? Expression.OrElse(afterValue, isNull) : afterValue
        );
    }
}
