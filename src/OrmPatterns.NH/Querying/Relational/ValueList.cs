using System.Collections;
using System.Runtime.CompilerServices;

namespace OrmPatterns.NH.Querying;

/// <summary>An immutable list that equals another with the same items, so that the records which hold it compare by content.</summary>
[CollectionBuilder(typeof(ValueList), nameof(ValueList.Create))]
internal readonly struct ValueList<T>(T[] items) : IReadOnlyList<T>, IEquatable<ValueList<T>>
{
    private readonly T[]? _items = items;

    public int Count => _items?.Length ?? 0;

    public T this[int index] => _items![index];

    public bool Equals(ValueList<T> other) => _items.AsSpan().SequenceEqual(other._items, EqualityComparer<T>.Default);

    public override bool Equals(object? obj) => obj is ValueList<T> other && Equals(other);

    // The first item tells most lists apart, and a deep tree is not walked whole.
    public override int GetHashCode() => Count == 0 ? 0 : HashCode.Combine(Count, _items![0]);

    public IEnumerator<T> GetEnumerator() => ((IEnumerable<T>)(_items ?? [])).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}

internal static class ValueList
{
    public static ValueList<T> Create<T>(ReadOnlySpan<T> items) => new(items.ToArray());
}
