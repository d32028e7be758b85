namespace OrmPatterns.NH;

/// <summary>What a query string asked for.</summary>
public sealed class SearchRequest<T>
    where T : class
{
    internal SearchRequest(Search<T> search, PageRequest page, KeysetRequest keyset)
    {
        Search = search;
        Page = page;
        Keyset = keyset;
    }

    /// <summary>The conditions, for <c>Query().Matching(...)</c>.</summary>
    public Search<T> Search { get; }

    /// <summary>The page by <c>page</c>, <c>size</c> and <c>sort</c>.</summary>
    public PageRequest Page { get; }

    /// <summary>The page by <c>cursor</c>, <c>size</c> and <c>sort</c>.</summary>
    public KeysetRequest Keyset { get; }
}
