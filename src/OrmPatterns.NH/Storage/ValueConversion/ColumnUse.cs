using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Storage.ValueConversion;

/// <summary>What a statement does with a column where it mentions it.</summary>
internal enum Role
{
    /// <summary>Given the value of a parameter.</summary>
    Written,

    /// <summary>Given the value of an expression, which is what the use spans.</summary>
    Assigned,

    /// <summary>Returned to the caller as it is.</summary>
    Selected,

    /// <summary>Compared with parameters.</summary>
    Matched,

    /// <summary>Compared with another mapped column.</summary>
    Joined,

    /// <summary>Sorted or grouped by, or the argument of a returned minimum or maximum.</summary>
    Ordered,

    /// <summary>The argument of a function that looks into the value.</summary>
    Computed,

    /// <summary>In any other expression.</summary>
    Loose,
}

/// <summary>One mention of a mapped column in a statement, from character <c>Start</c> up to <c>End</c>.</summary>
internal sealed record ColumnUse(MappedColumn Column, Role Role, int Start, int End)
{
    public IReadOnlyList<string> Parameters { get; init; } = [];

    public bool IsInKeyList { get; init; }

    /// <summary>Whether its parameter also stands where no mapped column says what format it needs.</summary>
    public bool SharesParameter { get; init; }

    /// <summary>For a column of a union, the columns of the same name in its other tables.</summary>
    public IReadOnlyList<MappedColumn> Twins { get; init; } = [];

    /// <summary>For a written parameter that stands in a cast, the place of the parameter alone.</summary>
    public (int Start, int End)? Bare { get; init; }

    /// <summary>For a joined column, the column that it is compared with.</summary>
    public MappedColumn? Other { get; init; }

    /// <summary>Whether NHibernate wrote the mention. People who write SQL know the stored formats of their columns.</summary>
    public bool IsGenerated { get; init; }
}

/// <summary>A test against a key list. Its columns stand from <c>ColumnsStart</c> up to <c>ColumnsEnd</c>.</summary>
internal sealed record KeyListUse(string Parameter, int Start, int ColumnsStart, int ColumnsEnd, int End, int Width)
{
    public static string NameOf(string parameter, int column) => FormattableString.Invariant($"{parameter}_{column}");
}
