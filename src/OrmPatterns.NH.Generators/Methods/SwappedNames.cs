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

    /// <summary>The first name that fits not its own path but another, whose own name does not fit either.</summary>
    private static int? FindMisplaced(List<string> names, List<string> paths)
    {
        var unfitting = Enumerable.Range(0, names.Count).Where(at => !Fits(names[at], paths[at])).ToList();
        return unfitting
            .Where(at => unfitting.Exists(other => Fits(names[at], paths[other])))
            .Select(at => (int?)at)
            .FirstOrDefault();
    }

    /// <summary>Whether the name is the path, or its last steps, run together.</summary>
    private static bool Fits(string name, string path)
    {
        var steps = path.Split('.');
        return Enumerable
            .Range(0, steps.Length)
            .Any(first => string.Concat(steps.Skip(first)).Equals(name, StringComparison.OrdinalIgnoreCase));
    }
}
