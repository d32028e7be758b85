namespace OrmPatterns.NH.Diagnostics.Logging;

/// <summary>What a capture keeps.</summary>
internal readonly record struct CaptureSettings(SqlFindingOptions Findings)
{
    public bool IncludesValues { get; init; }

    /// <summary>Whether to keep the types of the parameters, for query plans.</summary>
    public bool IncludesTypes { get; init; }

    /// <summary>The most statements to keep. Later ones are still counted and analysed.</summary>
    public int MaxStatements { get; init; } = int.MaxValue;
}
