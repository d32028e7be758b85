namespace OrmPatterns.NH;

/// <summary>The settings of the SQL inspector page.</summary>
public sealed record SqlInspectorOptions
{
    /// <summary>Where the page is served. The default is <c>/_sql</c>.</summary>
    public string Path
    {
        get;
        init
        {
            if (value is not ['/', .., not '/'])
            {
                throw new ArgumentException("The path begins with a slash, and does not end with one.", nameof(Path));
            }

            field = value;
        }
    } = "/_sql";

    /// <summary>The authorization policy that a reader must meet. Without one, the inspector is off outside the Development environment.</summary>
    public string? AuthorizationPolicy { get; init; }

    /// <summary>Whether to keep and show parameter values and query strings, which may be personal data.</summary>
    public bool ShowValues { get; init; }

    /// <summary>How many requests are kept. The default is 100.</summary>
    public int MaxRequests
    {
        get;
        init
        {
            if (value is not > 0)
            {
                throw new ArgumentOutOfRangeException(nameof(MaxRequests));
            }

            field = value;
        }
    } = 100;

    /// <summary>How many statements of a request are kept. Further ones are counted and analysed. The default is 200.</summary>
    public int MaxStatements
    {
        get;
        init
        {
            if (value is not > 0)
            {
                throw new ArgumentOutOfRangeException(nameof(MaxStatements));
            }

            field = value;
        }
    } = 200;

    /// <summary>The thresholds of the findings.</summary>
    public SqlFindingOptions Findings { get; init; } = SqlFindingOptions.Default;
}
