namespace OrmPatterns.NH.Storage.SqlText;

internal enum Clause
{
    Other,
    Select,
    From,
    Set,
    Ordering,
    InsertColumns,
}

/// <summary>Where a token stands: in which clause, whether in a subquery, and in the arguments of which function.</summary>
internal readonly record struct Place(Scope Scope, Clause Clause, bool InSubquery, string? Function);

/// <summary>A table by its name, or else the selects of a derived table. A function or a list of values has neither.</summary>
internal sealed record RowSource(string Alias, string? Table, List<Scope> Selects);

/// <summary>The tables of one statement or select. Names that it does not know belong to the one around it.</summary>
internal sealed class Scope(Scope? outer)
{
    public Scope? Outer { get; } = outer;

    public List<string> Tables { get; } = [];

    public Dictionary<string, string> TablesByAlias { get; } = new(StringComparer.OrdinalIgnoreCase);

    /// <summary>The tables of the selects in its FROM clause.</summary>
    public List<string> DerivedTables { get; } = [];

    /// <summary>What its FROM clause names, in order.</summary>
    public List<RowSource> Sources { get; } = [];

    /// <summary>The names that its select list gives to expressions.</summary>
    public HashSet<string> ComputedNames { get; } = new(StringComparer.OrdinalIgnoreCase);

    public bool IsDerived { get; init; }
}
