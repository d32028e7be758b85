namespace OrmPatterns.NH.Diagnostics.Findings;

/// <summary>Adds up the findings of each kind and normalized text.</summary>
internal sealed class FindingTally
{
    private const int MaxCharacters = 8_000_000;

    private readonly Dictionary<(SqlFindingKind Kind, string Sql), SqlFinding> _findings = [];
    private int _characters;

    /// <summary>Whether findings were left out, to keep the memory bounded.</summary>
    public bool IsIncomplete { get; private set; }

    /// <summary>The gravest kind first, and within a kind the most frequent.</summary>
    public List<SqlFinding> Findings =>
        [.. _findings.Values.OrderBy(finding => finding.Kind).ThenByDescending(finding => finding.Count)];

    public void Add(SqlFindingKind kind, string sql, long count, Origin? origin)
    {
        if (!_findings.TryGetValue((kind, sql), out var finding))
        {
            if (_characters > MaxCharacters)
            {
                IsIncomplete = true;
                return;
            }

            _characters += sql.Length + 200;
            finding = new SqlFinding(kind, sql);
            _findings[(kind, sql)] = finding;
        }

        finding.Count += count;
        finding.Association ??= origin?.Association;
        finding.CallSite ??= origin?.CallSite;
    }

    public FindingTally Copy()
    {
        var copy = new FindingTally();
        foreach (var finding in Findings)
        {
            copy.Add(finding.Kind, finding.Sql, finding.Count, new Origin(finding.CallSite, finding.Association));
        }

        return copy;
    }
}
