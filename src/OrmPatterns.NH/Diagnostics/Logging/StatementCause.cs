namespace OrmPatterns.NH.Diagnostics.Logging;

/// <summary>What NHibernate is doing in this async flow, for the statements that it sends meanwhile. It is set only under a capture.</summary>
internal sealed class StatementCause(Func<string?> association, bool pagesInMemory = false)
{
    private static readonly AsyncLocal<StatementCause?> Innermost = new();

    private bool _pagesInMemory = pagesInMemory;

    public static StatementCause? Current => Innermost.Value;

    public string? Association => association();

    /// <summary>
    /// Whether the query pages in memory. It is true once, for the query's own statement, and not for the loads that
    /// follow.
    /// </summary>
    public bool TakePaging()
    {
        var pages = _pagesInMemory;
        _pagesInMemory = false;
        return pages;
    }

    public T Run<T>(Func<T> operation)
    {
        var outer = Innermost.Value;
        Innermost.Value = this;
        try
        {
            // An asynchronous operation takes the value along when it starts.
            return operation();
        }
        finally
        {
            Innermost.Value = outer;
        }
    }
}
