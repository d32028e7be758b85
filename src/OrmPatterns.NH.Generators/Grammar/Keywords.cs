namespace OrmPatterns.NH.Generators.Grammar;

/// <summary>What a keyword means: a member of the library's <c>ConditionKind</c>, perhaps negated, and how many arguments it takes.</summary>
internal sealed record Keyword(string Text, string Kind, bool Not, int Arguments);

/// <summary>The words that may follow a path in a method's name.</summary>
internal static class Keywords
{
    public static readonly string[] Finding = ["Find", "Read", "Get", "Query", "Search", "Stream"];
    public static readonly string[] Verbs = [.. Finding, "Count", "Exists", "Delete", "Remove"];
    public static readonly string[] IgnoreCase = ["IgnoreCase", "IgnoringCase"];
    public static readonly string[] Directions = ["", "Asc", "Desc"];

    /// <summary>All keywords, each also with Is before it. The shortest come first, so that a member's own name is preferred to a keyword.</summary>
    public static readonly Keyword[] All =
    [
        .. new[]
        {
            Of("Equal", 1, "", "Equals", "Equal"),
            Of("Equal", 1, "Not", "NotEquals", "NotEqual"),
            Of("Between", 2, "Between", "NotBetween"),
            Of("LessThan", 1, "LessThan", "Before"),
            Of("LessThanEqual", 1, "LessThanEqual"),
            Of("GreaterThan", 1, "GreaterThan", "After"),
            Of("GreaterThanEqual", 1, "GreaterThanEqual"),
            Of("Null", 0, "Null", "NotNull"),
            Of("Like", 1, "Like", "NotLike"),
            Of("StartingWith", 1, "StartingWith", "StartsWith", "NotStartingWith"),
            Of("EndingWith", 1, "EndingWith", "EndsWith", "NotEndingWith"),
            Of("Containing", 1, "Containing", "Contains", "NotContaining", "NotContains"),
            Of("Empty", 0, "Empty", "NotEmpty"),
            Of("In", 1, "In", "NotIn"),
            Of("True", 0, "True", "NotTrue"),
            Of("False", 0, "False", "NotFalse"),
        }
            .SelectMany(keywords => keywords)
            .OrderBy(keyword => keyword.Text.Length),
    ];

    private static IEnumerable<Keyword> Of(string kind, int arguments, params string[] words) =>
        words.SelectMany(word =>
            new[] { word, $"Is{word}" }.Select(text => new Keyword(
                text,
                kind,
                word.StartsWith("Not", StringComparison.Ordinal),
                arguments
            ))
        );
}
