namespace OrmPatterns.NH.Diagnostics.Findings;

/// <summary>The code and the mapped member that a statement was sent for.</summary>
internal sealed record Origin(string? CallSite, string? Association);

/// <summary>One statement as the analysis sees it, live or from a log. What the source does not tell is null.</summary>
internal readonly record struct Execution(NormalizedSql Shape)
{
    /// <summary>A hash of the value in each slot of the statement. Hashes tell repeats apart, and keep no data.</summary>
    public int[]? Values { get; init; }

    public long? Limit { get; init; }

    public long? Rows { get; init; }

    public TimeSpan? Duration { get; init; }

    public int? BatchSize { get; init; }

    public bool PagesInMemory { get; init; }

    /// <summary>Its reader stays open while the caller works, so neither its rows nor its time are a fault.</summary>
    public bool IsStreamed { get; init; }

    public Origin? Origin { get; init; }

    public CollectionNames? Collections { get; init; }

    /// <summary>One hash for the values in the slots of a role, or in all slots.</summary>
    public int Hash(SlotRole? role = null)
    {
        var hash = default(HashCode);
        for (var i = 0; i < Values!.Length; i++)
        {
            if (role is null || Shape.Slots[i].Role == role)
            {
                hash.Add(Values[i]);
            }
        }

        return hash.ToHashCode();
    }
}
