namespace OrmPatterns.NH.Querying;

/// <summary>Checks the numbers of a page request, and marks the failure so that a web host can blame the client for it.</summary>
internal static class PageBounds
{
    private const string ReasonKey = "OrmPatterns.NH.PageBounds";

    public static void Require(int value, string name, int least, int most)
    {
        if (value >= least && value <= most)
        {
            return;
        }

        var reason = FormattableString.Invariant($"The page {name} must be from {least} to {most}.");
        var failure = new ArgumentOutOfRangeException(name, value, reason);
        failure.Data[ReasonKey] = reason;
        throw failure;
    }

    /// <summary>Null for a failure that is not that of a page request.</summary>
    public static string? ReasonOf(ArgumentOutOfRangeException failure) => failure.Data[ReasonKey] as string;
}
