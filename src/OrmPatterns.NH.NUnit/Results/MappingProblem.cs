namespace OrmPatterns.NH;

/// <summary>How grave a problem is.</summary>
public enum MappingSeverity
{
    /// <summary>It costs speed, or is a mistake in most applications.</summary>
    Warning,

    /// <summary>It loses data, gives wrong data, or fails.</summary>
    Error,
}

/// <summary>Something that is wrong with a mapping.</summary>
public sealed class MappingProblem
{
    internal MappingProblem(string id, MappingSeverity severity, string member, string cause, string remedy)
    {
        Id = id;
        Severity = severity;
        Member = member;
        Cause = cause;
        Remedy = remedy;
    }

    /// <summary>The id of the rule, such as <c>MAP004</c>. It has a section in the docs.</summary>
    public string Id { get; }

    /// <summary>How grave it is.</summary>
    public MappingSeverity Severity { get; }

    /// <summary>The entity or member, such as <c>Album.Tracks</c>.</summary>
    public string Member { get; }

    /// <summary>What is wrong.</summary>
    public string Cause { get; }

    /// <summary>What to change.</summary>
    public string Remedy { get; }

    /// <summary>All of it, on one line.</summary>
    public override string ToString() => $"{Id} {Severity.ToString().ToLowerInvariant()}, {Member}: {Cause} {Remedy}";
}
