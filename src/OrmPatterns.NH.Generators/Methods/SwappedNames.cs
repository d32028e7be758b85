using System.Text.RegularExpressions;
using Microsoft.CodeAnalysis;
using OrmPatterns.NH.Generators.Grammar;

namespace OrmPatterns.NH.Generators.Methods;

/// <summary>Finds values that are matched by position although their names say otherwise.</summary>
internal static class SwappedNames
{
    public static string? OfParameters(Reading reading, List<IParameterSymbol> parameters)
    {
        var paths = reading
            .Clauses.SelectMany(clause =>
                Enumerable.Repeat(clause.Path.Text.Replace("{id}", "Id"), clause.Keyword.Arguments)
            )
            .ToList();
        var names = parameters.ConvertAll(parameter => parameter.Name);
        return FindMisplaced(names, paths) is int at
            ? $"'{names[at]}' is compared with {paths[at]}, since arguments go by position. Put the parameters in the order of the conditions."
            : null;
    }

    /// <summary>HQL without aliases fills a record by position.</summary>
    public static string? OfRecord(string hql, List<string> members)
    {
        var list = Regex
            .Match(
                hql,
                @"^\s*select\s+(?:distinct\s+)?(.*?)\sfrom\s",
                RegexOptions.IgnoreCase | RegexOptions.Singleline
            )
            .Groups[1]
            .Value;
        var items = Regex.Split(list, @",(?![^()]*\))").Select(item => item.Trim()).ToList();
        var hasAliases = items.TrueForAll(item => Regex.IsMatch(item, @"\sas\s+\w+$", RegexOptions.IgnoreCase));
        if (hasAliases || items.Count != members.Count)
        {
            return null;
        }

        return FindMisplaced(members, items) is int at
            ? $"{members[at]} is filled from {items[at]}, since a select without aliases goes by position. Put them in one order, or name each with 'as'."
            : null;
    }

    /// <summary>The first name that fits another path better than its own, and better than that path's own name does.</summary>
    private static int? FindMisplaced(List<string> names, List<string> paths)
    {
        var places = Enumerable.Range(0, names.Count).ToList();
        return places
            .Where(at =>
                places.Exists(other =>
                    FitOf(names[at], paths[other]) > FitOf(names[at], paths[at])
                    && FitOf(names[at], paths[other]) > FitOf(names[other], paths[other])
                )
            )
            .Select(at => (int?)at)
            .FirstOrDefault();
    }

    /// <summary>2 if the name is the path run together, 1 if it is its last steps, and otherwise 0. It may be a plural.</summary>
    private static int FitOf(string name, string path)
    {
        var steps = path.Split('.');
        var first = Enumerable
            .Range(0, steps.Length)
            .ToList()
            .FindIndex(skipped => IsOrIsPluralOf(name, string.Concat(steps.Skip(skipped))));
        return first switch
        {
            < 0 => 0,
            0 => 2,
            _ => 1,
        };
    }

    private static bool IsOrIsPluralOf(string name, string word) =>
        name.Equals(word, StringComparison.OrdinalIgnoreCase)
        || name.Equals($"{word}s", StringComparison.OrdinalIgnoreCase);
}
