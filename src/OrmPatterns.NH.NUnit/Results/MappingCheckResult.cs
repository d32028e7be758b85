namespace OrmPatterns.NH;

/// <summary>How a check ended. Where several apply, it is the last of these.</summary>
public enum MappingOutcome
{
    /// <summary>All was checked, and is right.</summary>
    Passed,

    /// <summary>Something could not be checked.</summary>
    Incomplete,

    /// <summary>There are warnings.</summary>
    Warned,

    /// <summary>There are errors.</summary>
    Failed,
}

/// <summary>What one check found.</summary>
public sealed class MappingCheckResult
{
    internal MappingCheckResult(IReadOnlyList<MappingProblem> problems, IReadOnlyList<string> notChecked)
    {
        Problems = problems;
        NotChecked = notChecked;
    }

    /// <summary>What is wrong, without what is suppressed.</summary>
    public IReadOnlyList<MappingProblem> Problems { get; }

    /// <summary>What could not be checked, each with the reason.</summary>
    public IReadOnlyList<string> NotChecked { get; }

    /// <summary>How the check ended.</summary>
    public MappingOutcome Outcome
    {
        get
        {
            if (Problems.Any(problem => problem.Severity == MappingSeverity.Error))
            {
                return MappingOutcome.Failed;
            }

            if (Problems.Count > 0)
            {
                return MappingOutcome.Warned;
            }

            return NotChecked.Count > 0 ? MappingOutcome.Incomplete : MappingOutcome.Passed;
        }
    }

    /// <summary>A line for each problem, and for each thing that was not checked.</summary>
    public override string ToString() =>
        string.Join(
            Environment.NewLine,
            Problems.Select(problem => problem.ToString()).Concat(NotChecked.Select(reason => $"Not checked: {reason}"))
        );
}
