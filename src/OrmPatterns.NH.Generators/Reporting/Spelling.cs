using System.Text.RegularExpressions;

namespace OrmPatterns.NH.Generators.Reporting;

/// <summary>Finds what a misspelt word was meant to be.</summary>
internal static class Spelling
{
    private const string Negation =
        "(?:Not?|Non|Nt|Nto|Never|Without|Isnt|Doesnt|Unlike|Unequal)(?![a-z])"
        + "|(?i:not)(?=(?i:null|in|like|between|empty|equal|contain|start|end))|Nin(?![a-z])|(?:Un|Non)(?=true|false|null|empty)";

    private const string NegatingPrefix = "(?:In|Un|Im|Dis|Non)(?=[a-z])";

    private static readonly (string One, string Other)[] Opposites =
    [
        (
            "Less|Before|Small|Lower|Below|Under|Fewer|AtMost|Until",
            "Great|After|More|Larg|Big|Above|Over|Higher|AtLeast|Since"
        ),
        ("True", "False"),
        ("Start|Begin", "End"),
        ("Asc", "De?sc"),
        ("Min", "Max"),
        ("First", "Last"),
    ];

    /// <summary>A sentence that offers the nearest candidate, with a space before it, or nothing.</summary>
    public static string DidYouMean(string word, IEnumerable<string> candidates) =>
        Nearest(word, candidates) is { } nearest ? $" Did you mean '{nearest}'?" : "";

    public static string? Nearest(string word, IEnumerable<string> candidates) =>
        candidates
            .Where(candidate => !MeansOtherwise(word, candidate))
            .Select(candidate => (candidate, distance: Distance(word.ToUpperInvariant(), candidate.ToUpperInvariant())))
            .Where(pair => pair.distance <= Math.Max(2, word.Length / 3) && pair.distance < word.Length)
            .OrderBy(pair => pair.distance)
            .Select(pair => pair.candidate)
            .FirstOrDefault();

    /// <summary>A near spelling can be the opposite condition, which would compile and return the wrong rows.</summary>
    private static bool MeansOtherwise(string word, string candidate) =>
        Regex.Matches(word, Negation).Count != Regex.Matches(candidate, Negation).Count
        || (Regex.IsMatch(word, "De?sc$") && !candidate.EndsWith("Desc", StringComparison.Ordinal))
        || Negates(word, candidate)
        || Negates(candidate, word)
        || Array.Exists(Opposites, pair =>
            Replaces(pair.One, pair.Other, word, candidate) || Replaces(pair.Other, pair.One, word, candidate)
        );

    private static bool Negates(string negative, string positive) =>
        Regex
            .Matches(negative, NegatingPrefix)
            .Cast<Match>()
            .Any(prefix =>
                negative.Remove(prefix.Index, prefix.Length).Equals(positive, StringComparison.OrdinalIgnoreCase)
            );

    private static bool Replaces(string one, string other, string word, string candidate) =>
        Regex.Matches(word, one).Count > Regex.Matches(candidate, one).Count
        && Regex.Matches(candidate, other).Count > Regex.Matches(word, other).Count;

    // The edit distance counts insertions, deletions, changes and swaps of neighbours.
    private static int Distance(string a, string b)
    {
        var cost = new int[a.Length + 1, b.Length + 1];
        for (var i = 0; i <= a.Length; i++)
        {
            for (var j = 0; j <= b.Length; j++)
            {
                if (i == 0 || j == 0)
                {
                    cost[i, j] = i + j;
                    continue;
                }

                var insertOrDelete = Math.Min(cost[i - 1, j], cost[i, j - 1]) + 1;
                var change = cost[i - 1, j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1);
                cost[i, j] = Math.Min(insertOrDelete, change);
                if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                {
                    cost[i, j] = Math.Min(cost[i, j], cost[i - 2, j - 2] + 1);
                }
            }
        }

        return cost[a.Length, b.Length];
    }
}
