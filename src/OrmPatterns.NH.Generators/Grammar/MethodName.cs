using System.Text.RegularExpressions;
using OrmPatterns.NH.Generators.Reporting;
using OrmPatterns.NH.Generators.Symbols;

namespace OrmPatterns.NH.Generators.Grammar;

/// <summary>One condition in a method's name. <c>StartsAlternative</c> is set for the first one, and for each one after Or.</summary>
internal sealed record Clause(string Text, MemberPath Path, Keyword Keyword, bool IgnoreCase, bool StartsAlternative);

internal sealed record SortKey(MemberPath Path, bool Descending);

/// <summary>One way to read the part of a name after By.</summary>
internal sealed record Reading(Clause[] Clauses, SortKey[] Order, bool AllIgnoreCase)
{
    public int Arguments => Clauses.Sum(clause => clause.Keyword.Arguments);
}

/// <summary>A method's name, taken apart. The entity's members decide where words end, so <c>OrderDate</c> and <c>CheckIn</c> are no keywords.</summary>
internal sealed class MethodName
{
    // Empty text can be read in exactly one way: as no sort keys.
    private static readonly SortKey[][] NoSortKeys =
    [
        [],
    ];

    private readonly string _criteria;

    public MethodName(string name)
    {
        if (name.EndsWith("Async", StringComparison.Ordinal))
        {
            name = name.Substring(0, name.Length - "Async".Length);
        }

        var first = Regex.Match(name, "^.[a-z]*").Value;
        if (!Keywords.Verbs.Contains(first))
        {
            throw new MistakeException(
                Mistake.MethodName,
                $"A query's name starts with {string.Join(", ", Keywords.Verbs)}.{Spelling.DidYouMean(first, Keywords.Verbs)} Otherwise give the method a [Query] or a body."
            );
        }

        Verb = first;

        var parts = Regex.Match(
            name.Substring(first.Length),
            @"^(?<subject>.*?)(?:(?<rest>OrderBy\p{Lu}.*)|(?<by>By)(?<rest>(?:\p{Lu}.*)?))?$"
        );
        var subject = parts.Groups["subject"].Value;
        var limit = Regex.Match(subject, @"(?:First|Top)(\d*)(?![a-z])");
        _criteria = parts.Groups["rest"].Value;
        IsDistinct = subject.Contains("Distinct");
        Subject = subject.Replace("Distinct", "");
        Top = limit.Success ? ParseLimit(limit) : null;

        // Reading FindActive as "all of them" would be silently wrong.
        if (!parts.Groups["by"].Success && !Regex.IsMatch(subject, @"^(All|Distinct|(First|Top)\d*)*$"))
        {
            throw new MistakeException(
                Mistake.MethodName,
                $"'{subject}' would be ignored, as conditions come after 'By'. Did you mean '{Verb}By{subject}' or '{Verb}All'?"
            );
        }
    }

    public string Verb { get; }

    public bool IsDistinct { get; }

    /// <summary>The words between the verb and By, without Distinct.</summary>
    public string Subject { get; }

    public int? Top { get; }

    /// <summary>Returns the first reading that takes this many arguments, or else the first of all. Longer member names are tried first.</summary>
    public Reading Read(MemberPaths paths, int arguments)
    {
        var readings = Endings(paths, _criteria)
            .Concat(Clauses(paths, _criteria, startsAlternative: true))
            .Take(100)
            .ToList();
        var reading = readings.Find(candidate => candidate.Arguments == arguments)
            ?? readings.FirstOrDefault()
            ?? throw Unreadable(paths);
        // Single throws if a clause's path is ambiguous.
        foreach (var clause in reading.Clauses)
        {
            paths.Single(clause.Text);
        }

        return reading;
    }

    private static int ParseLimit(Match limit)
    {
        var digits = limit.Groups[1].Value;
        if (digits.Length == 0)
        {
            return 1;
        }

        if (!int.TryParse(digits, out var top) || top <= 0)
        {
            throw new MistakeException(Mistake.MethodName, $"'{limit.Value}' needs a number from 1 up.");
        }

        return top;
    }

    /// <summary>Lists the starts of the text that name a path, the longest first, each with the text after it.</summary>
    private static IEnumerable<(string Text, string After)> Prefixes(MemberPaths paths, string text) =>
        Enumerable
            .Range(1, text.Length)
            .Reverse()
            .Where(end =>
                (end == text.Length || !char.IsLower(text[end])) && paths.Find(text.Substring(0, end)).Count > 0
            )
            .Select(end => (text.Substring(0, end), text.Substring(end)));

    /// <summary>Returns the text after the word, or null if it does not start with it. Underscores may come before the word.</summary>
    private static string? Skip(string text, string word)
    {
        var rest = text.TrimStart('_');
        if (rest.StartsWith(word, StringComparison.Ordinal))
        {
            return word.Length == 0 ? text : rest.Substring(word.Length);
        }

        return null;
    }

    /// <summary>Lists every way to read the text as one or more conditions and an ending.</summary>
    private static IEnumerable<Reading> Clauses(MemberPaths paths, string text, bool startsAlternative) =>
        from prefix in Prefixes(paths, text.TrimStart('_'))
        from earlyCasing in Keywords.IgnoreCase.Prepend("")
        let beforeKeyword = Skip(prefix.After, earlyCasing)
        where beforeKeyword is not null
        from keyword in Keywords.All
        let afterKeyword = Skip(beforeKeyword, keyword.Text)
        where afterKeyword is not null
        from casing in Keywords.IgnoreCase.Prepend("")
        let rest = Skip(afterKeyword, casing)
        where rest is not null
        from tail in Continuations(paths, rest)
        select tail with
        {
            Clauses =
            [
                new Clause(
                    prefix.Text,
                    paths.Find(prefix.Text)[0],
                    keyword,
                    earlyCasing.Length + casing.Length > 0,
                    startsAlternative
                ),
                .. tail.Clauses,
            ],
        };

    /// <summary>Lists every way to read what follows a condition: an ending, or further conditions after And or Or.</summary>
    private static IEnumerable<Reading> Continuations(MemberPaths paths, string text)
    {
        var readings = Endings(paths, text);
        if (Skip(text, "And") is { } afterAnd)
        {
            readings = readings.Concat(Clauses(paths, afterAnd, startsAlternative: false));
        }

        if (Skip(text, "Or") is { } afterOr)
        {
            readings = readings.Concat(Clauses(paths, afterOr, startsAlternative: true));
        }

        return readings;
    }

    /// <summary>Lists every way to read the text as the end of a name: AllIgnoreCase and OrderBy, which are both optional.</summary>
    private static IEnumerable<Reading> Endings(MemberPaths paths, string text) =>
        from casing in Keywords.IgnoreCase.Select(word => $"All{word}").Prepend("")
        let rest = Skip(text, casing)
        where rest is not null
        from order in Orderings(paths, rest)
        select new Reading([], order, casing.Length > 0);

    private static IEnumerable<SortKey[]> Orderings(MemberPaths paths, string text)
    {
        if (text.Length == 0)
        {
            return NoSortKeys;
        }

        return Skip(text, "OrderBy") is { } keys ? SortKeys(paths, keys) : [];
    }

    private static IEnumerable<SortKey[]> SortKeys(MemberPaths paths, string text) =>
        from prefix in Prefixes(paths, text.TrimStart('_'))
        from direction in Keywords.Directions
        let rest = Skip(prefix.After, direction)
        where rest is not null && (rest.Length == 0 || direction.Length > 0)
        from more in rest.Length == 0 ? NoSortKeys : SortKeys(paths, rest)
        select (SortKey[])[new SortKey(paths.Single(prefix.Text), direction == "Desc"), .. more];

    /// <summary>Blames the first piece between two keywords that cannot be read alone.</summary>
    private MistakeException Unreadable(MemberPaths paths)
    {
        var halves = Regex.Split(_criteria, @"OrderBy(?=\p{Lu})");
        var keys = halves
            .Skip(1)
            .SelectMany(order => Regex.Split(order, @"(?:Asc|Desc)(?![a-z])"))
            .Where(key => key.Length > 0 && paths.Find(key).Count == 0);
        var pieces = Regex
            .Split(halves[0], @"(?<=.)(?:And|Or)(?=\p{Lu})")
            .Where(piece => piece.Length > 0 && !Clauses(paths, piece, startsAlternative: true).Any());
        var wrong = Regex.Replace(pieces.Concat(keys).FirstOrDefault() ?? _criteria, "(All)?Ignor(e|ing)Case", "");

        var endings = Keywords
            .All.Select(keyword => keyword.Text)
            .Where(word => word.Length < wrong.Length && wrong.EndsWith(word, StringComparison.Ordinal));
        var member = wrong.Substring(0, wrong.Length - endings.Last().Length);
        var withKeyword = Prefixes(paths, wrong)
            .SelectMany(prefix => Keywords.All.Select(keyword => prefix.Text + keyword.Text));
        var hint = Spelling.DidYouMean(member, paths.Names()) is { Length: > 0 } near
            ? near
            : Spelling.DidYouMean(wrong, paths.Names().Concat(withKeyword));
        return new MistakeException(
            Mistake.UnknownMember,
            $"{paths.Entity.Name} has no member or path '{member}'.{hint}"
        );
    }
}
