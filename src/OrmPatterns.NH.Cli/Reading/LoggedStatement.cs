using OrmPatterns.NH.Diagnostics.Findings;

namespace OrmPatterns.NH.Cli.Reading;

/// <summary>A statement from a log, with the unit of work and the time of day where the log gives them.</summary>
internal readonly record struct LoggedStatement(Execution Execution, long? Unit, TimeSpan? Time)
{
    /// <summary>The container and thread that logged it, as far as the log tells.</summary>
    public string Stream { get; init; } = "";
}
