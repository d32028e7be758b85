using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Verification;

/// <summary>The mapping rules. A rule's number is that of its id, and is never reused.</summary>
internal enum Rule
{
    KeyWithoutEquality = 1,
    EqualityLoads = 2,
    ColumnMappedTwice = 3,
    TwoWayWithoutInverse = 4,
    ChildrenNotSaved = 5,
    JoinOfDifferentTypes = 6,
    FragmentFails = 7,
    DeleteOverManyToMany = 8,
    EagerCollection = 9,
    SerializedBlob = 10,
    CannotBeProxied = 11,
    UnmappedProperty = 12,
    ForeignKeyWithoutIndex = 13,
    DirtyAfterLoad = 14,
    SharedCollectionKey = 15,
    GuessedCollectionKey = 16,
    DoesNotStart = 100,
    RoundTrip = 101,
    SchemaDrift = 102,
}

/// <summary>Ends a check, or a part of one, that cannot tell whether the mapping is right.</summary>
internal sealed class CannotCheckException(string reason) : Exception(reason)
{
    /// <summary>Whether a write has failed, after which the session is of no further use.</summary>
    public bool EndsCheck { get; init; }
}

/// <summary>Collects what one check finds.</summary>
internal sealed class Report
{
    public List<MappingProblem> Problems { get; } = [];

    /// <summary>What could not be checked, each with the reason.</summary>
    public List<(Rule Rule, string Member, string Reason)> Gaps { get; } = [];

    public static string IdOf(Rule rule) => FormattableString.Invariant($"MAP{(int)rule:000}");

    /// <summary>The message of a failure's cause, as one sentence on one line.</summary>
    public static string CauseOf(Exception failure) =>
        $"{Unwrap(failure).Message.ReplaceLineEndings(" ").Trim().TrimEnd('.')}.";

    /// <summary>Finds the library's exception, or else the innermost one. NHibernate's wrappers say less, and may quote values.</summary>
    public static Exception Unwrap(Exception failure)
    {
        while (failure is not DatabaseException && failure.InnerException is { } inner)
        {
            failure = inner;
        }

        return failure;
    }

    public void Error(Rule rule, string member, string cause, string remedy) =>
        Problems.Add(new MappingProblem(IdOf(rule), MappingSeverity.Error, member, cause, remedy));

    public void Warning(Rule rule, string member, string cause, string remedy) =>
        Problems.Add(new MappingProblem(IdOf(rule), MappingSeverity.Warning, member, cause, remedy));

    public void Errors(Rule rule, IEnumerable<MappingFault?> faults)
    {
        foreach (var fault in faults.OfType<MappingFault>())
        {
            Error(rule, fault.Member, fault.Cause, fault.Remedy);
        }
    }

    public void Gap(Rule rule, string member, string reason) => Gaps.Add((rule, member, reason));

    /// <summary>Runs one part of a check. Whatever stops it is reported, and the other parts still run.</summary>
    public async Task TryAsync(Rule rule, string member, Func<Task> part)
    {
        try
        {
            await part().ConfigureAwait(false);
        }
        catch (Exception failure) when (failure is not OperationCanceledException)
        {
            Gap(rule, member, CauseOf(failure));
        }
    }
}
