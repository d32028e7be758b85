using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;
using Humanizer;

namespace OrmPatterns.NH.Cli.Scaffolding;

/// <summary>Makes C# names and literals of the names in a database.</summary>
internal static partial class Identifiers
{
    /// <summary>Any text as a name in PascalCase, which no keyword is.</summary>
    public static string Pascal(string text, string fallback)
    {
        var name = string.Concat(WordsOf(text));
        if (name.Length == 0)
        {
            return fallback;
        }

        return char.IsLetter(name[0]) ? name : fallback + name;
    }

    public static string Singular(string name) =>
        Inflect(name, word => word.Singularize(inputIsKnownToBePlural: false)) ?? name;

    public static string Plural(string name) => Inflect(name, word => word.Pluralize()) ?? $"{name}List";

    public static bool IsNamespace(string text) =>
        text.Split('.').All(part => Identifier().IsMatch(part) && !IsKeyword(part));

    /// <summary>A string literal. What could break a line or reorder the text in an editor is escaped.</summary>
    public static string Literal(string text)
    {
        var literal = new StringBuilder("\"");
        foreach (var character in text)
        {
            if (character is '"' or '\\')
            {
                literal.Append('\\').Append(character);
            }
            else if (
                char.GetUnicodeCategory(character)
                is UnicodeCategory.Control
                    or UnicodeCategory.Format
                    or UnicodeCategory.LineSeparator
                    or UnicodeCategory.ParagraphSeparator
            )
            {
                literal.Append(CultureInfo.InvariantCulture, $"\\u{(int)character:X4}");
            }
            else
            {
                literal.Append(character);
            }
        }

        return literal.Append('"').ToString();
    }

    private static bool IsKeyword(string word) =>
        (
            " abstract as base bool break byte case catch char checked class const continue decimal default delegate do double else enum event explicit "
            + "extern false finally fixed float for foreach goto if implicit in int interface internal is lock long namespace new null object operator "
            + "out override params private protected public readonly ref return sbyte sealed short sizeof stackalloc static string struct switch this "
            + "throw true try typeof uint ulong unchecked unsafe ushort using virtual void volatile while "
        ).Contains($" {word} ", StringComparison.Ordinal);

    private static IEnumerable<string> WordsOf(string text) =>
        Word().Matches(text).Select(word => char.ToUpperInvariant(word.Value[0]) + word.Value[1..].ToLowerInvariant());

    /// <summary>Inflects the last word. Null where that is not English letters, or would vanish.</summary>
    private static string? Inflect(string name, Func<string, string> inflect)
    {
        var last = LastEnglishWord().Match(name);
        var inflected = last.Success ? inflect(last.Value.ToLowerInvariant()) : "";
        return inflected.Length == 0 ? null : name[..last.Index] + char.ToUpperInvariant(inflected[0]) + inflected[1..];
    }

    // Capitals that no small letter follows are a word of their own, as in "CustomerID" and "XMLData".
    [GeneratedRegex(@"\p{Lu}+(?!\p{Ll})\p{Mn}*|\p{Lu}?[\p{Ll}\p{Lm}\p{Lo}\p{Mn}\p{Mc}]+|\p{Nd}+")]
    private static partial Regex Word();

    [GeneratedRegex(@"[A-Z][a-z]+\z")]
    private static partial Regex LastEnglishWord();

    [GeneratedRegex(@"^[\p{L}_][\p{L}\p{Nd}\p{Mn}\p{Mc}_]*\z")]
    private static partial Regex Identifier();
}

/// <summary>Hands out names that differ in more than case, since they also name files.</summary>
internal sealed class NameScope(IEnumerable<string> taken)
{
    private readonly HashSet<string> _taken = new(taken, StringComparer.OrdinalIgnoreCase);

    public IEnumerable<string> Taken => _taken;

    /// <summary>The first of the candidates that is free, or else the first with a number.</summary>
    public string Take(params string[] candidates)
    {
        var numbered = Enumerable
            .Range(2, int.MaxValue - 2)
            .Select(number => FormattableString.Invariant($"{candidates[0]}{number}"));
        return candidates.Concat(numbered).First(_taken.Add);
    }
}
