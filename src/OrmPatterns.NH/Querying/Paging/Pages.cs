using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH;

/// <summary>Asks for a page by its number.</summary>
public sealed class PageRequest
{
    private PageRequest(int index, int size, Sort sort)
    {
        Index = index;
        Size = size;
        Sort = sort;
    }

    /// <summary>The number of the page, from 0.</summary>
    public int Index { get; }

    /// <summary>The most items on a page.</summary>
    public int Size { get; }

    /// <summary>Applied after the query's own order, and before the id, which makes every order stable.</summary>
    public Sort Sort { get; }

    internal int Offset => Index * Size;

    /// <summary>The page with this number, counted from 0.</summary>
    public static PageRequest Of(int index, int size, Sort? sort = null)
    {
        PageBounds.Require(size, nameof(size), least: 1, most: int.MaxValue - 1);
        PageBounds.Require(index, nameof(index), least: 0, most: ((int.MaxValue - 1) / size) - 1);
        return new PageRequest(index, size, sort ?? Sort.None);
    }
}

/// <summary>Asks for the page after a cursor. Unlike a numbered page it costs no more when it is deep, and skips no row when others are deleted.</summary>
public sealed class KeysetRequest
{
    private KeysetRequest(string? cursor, int size, Sort sort)
    {
        Cursor = cursor;
        Size = size;
        Sort = sort;
    }

    /// <summary>Where the page before ended, or null for the first page.</summary>
    public string? Cursor { get; }

    /// <summary>The most items on a page.</summary>
    public int Size { get; }

    /// <inheritdoc cref="PageRequest.Sort"/>
    public Sort Sort { get; }

    /// <summary>The first page.</summary>
    public static KeysetRequest First(int size, Sort? sort = null) => After(cursor: null, size, sort);

    /// <summary>The page after a <see cref="KeysetPage{T}.NextCursor"/> that was made with the same order; for null, the first.</summary>
    public static KeysetRequest After(string? cursor, int size, Sort? sort = null)
    {
        PageBounds.Require(size, nameof(size), least: 1, most: int.MaxValue - 1);
        return new KeysetRequest(string.IsNullOrEmpty(cursor) ? null : cursor, size, sort ?? Sort.None);
    }
}

/// <summary>A numbered page, with the number of items on all pages.</summary>
/// <param name="Items">The items of this page.</param>
/// <param name="TotalCount">The number of items on all pages; right also past the last page.</param>
/// <param name="Index">The number of this page, from 0.</param>
/// <param name="Size">The size that was asked for.</param>
public sealed record Page<T>(IReadOnlyList<T> Items, long TotalCount, int Index, int Size)
{
    /// <summary>The number of pages.</summary>
    public long PageCount => (TotalCount + Size - 1) / Size;

    /// <summary>Whether a later page has items.</summary>
    public bool HasNext => Index + 1 < PageCount;

    /// <summary>The same page with each item converted.</summary>
    public Page<TResult> Map<TResult>(Func<T, TResult> convert) =>
        new([.. Items.Select(convert)], TotalCount, Index, Size);
}

/// <summary>A numbered page without the cost of a count.</summary>
/// <param name="Items">The items of this page.</param>
/// <param name="HasNext">Whether a later page has items.</param>
/// <param name="Index">The number of this page, from 0.</param>
/// <param name="Size">The size that was asked for.</param>
public sealed record Slice<T>(IReadOnlyList<T> Items, bool HasNext, int Index, int Size)
{
    /// <summary>The same page with each item converted.</summary>
    public Slice<TResult> Map<TResult>(Func<T, TResult> convert) =>
        new([.. Items.Select(convert)], HasNext, Index, Size);
}

/// <summary>A page that is continued by a cursor.</summary>
/// <param name="Items">The items of this page.</param>
/// <param name="NextCursor">Leads to the next page; null on the last. It is safe in a URL, and is not secret: it holds the last sort keys.</param>
public sealed record KeysetPage<T>(IReadOnlyList<T> Items, string? NextCursor)
{
    /// <summary>Whether a later page has items.</summary>
    public bool HasNext => NextCursor is not null;

    /// <summary>The same page with each item converted.</summary>
    public KeysetPage<TResult> Map<TResult>(Func<T, TResult> convert) => new([.. Items.Select(convert)], NextCursor);
}
