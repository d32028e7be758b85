namespace OrmPatterns.NH;

/// <summary>One check of one entity.</summary>
public sealed class MappingCheck
{
    private readonly Func<CancellationToken, Task<MappingCheckResult>> _run;

    internal MappingCheck(string name, Func<CancellationToken, Task<MappingCheckResult>> run)
    {
        Name = name;
        _run = run;
    }

    /// <summary>The entity and the check: <c>Track.RoundTrip</c>, <c>Track.Schema</c> or <c>Track.Rules</c>. The first is <c>Mappings.Startup</c>.</summary>
    public string Name { get; }

    /// <summary>Runs it. Whatever it writes is rolled back.</summary>
    public Task<MappingCheckResult> RunAsync(CancellationToken cancellationToken = default) => _run(cancellationToken);

    /// <summary>Returns <see cref="Name"/>.</summary>
    public override string ToString() => Name;
}
