namespace OrmPatterns.NH;

/// <summary>The thresholds at which statements become a finding.</summary>
public sealed record SqlFindingOptions
{
    /// <summary>How many selects of one shape, for different rows, are an N+1. The default is 3.</summary>
    public int NPlusOneCount
    {
        get;
        init => field = AtLeast(2, value);
    } = 3;

    /// <summary>How many single writes of one shape should have been a batch. The default is 10.</summary>
    public int UnbatchedWriteCount
    {
        get;
        init => field = AtLeast(2, value);
    } = 10;

    /// <summary>How many rows are too many for a select without a limit. The default is 1,000.</summary>
    public int LargeResultRows
    {
        get;
        init => field = AtLeast(1, value);
    } = 1000;

    /// <summary>How long a statement takes to be slow. The default is half a second.</summary>
    public TimeSpan SlowStatement { get; init; } = TimeSpan.FromMilliseconds(500);

    internal static SqlFindingOptions Default { get; } = new();

    private static int AtLeast(
        int least,
        int value,
        [System.Runtime.CompilerServices.CallerMemberName] string name = ""
    )
    {
        if (value < least)
        {
            throw new ArgumentOutOfRangeException(name, $"{name} must be at least {least}.");
        }

        return value;
    }
}
