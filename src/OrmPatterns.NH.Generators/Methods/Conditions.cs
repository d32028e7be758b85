using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using OrmPatterns.NH.Generators.Grammar;
using OrmPatterns.NH.Generators.Reporting;
using OrmPatterns.NH.Generators.Symbols;

namespace OrmPatterns.NH.Generators.Methods;

/// <summary>Checks the conditions and the order of a name against the members and the arguments, and writes them out.</summary>
internal static class Conditions
{
    public static IEnumerable<string> Write(Reading reading, List<IParameterSymbol> values, Compilation compilation)
    {
        if (reading.Arguments != values.Count)
        {
            var needs = reading
                .Clauses.Select(clause => $"{clause.Text}{clause.Keyword.Text} takes {clause.Keyword.Arguments}")
                .DefaultIfEmpty("it has no condition");
            throw new MistakeException(
                Mistake.ArgumentCount,
                $"The name needs {reading.Arguments} argument{(reading.Arguments == 1 ? "" : "s")} ({string.Join(", ", needs)}), but the method has {values.Count}."
            );
        }

        var next = 0;
        foreach (var clause in reading.Clauses)
        {
            CheckKeyword(clause);
            foreach (var value in values.GetRange(next, clause.Keyword.Arguments))
            {
                CheckArgument(clause, value, compilation);
            }

            var verb = VerbOf(clause, reading);
            var ignoresCase = clause.IgnoreCase || (reading.AllIgnoreCase && clause.Path.Value.IsText());
            var options = (clause.Keyword.Not ? ", not: true" : "") + (ignoresCase ? ", ignoreCase: true" : "");
            yield return $".{verb}({Types.Literal(clause.Path.Text)}, ConditionKind.{clause.Keyword.Kind}, argument: {next}{options})";
            next += clause.Keyword.Arguments;
        }

        foreach (var key in reading.Order)
        {
            if (key.Path.CrossesCollection || key.Path.Type.Element() is not null)
            {
                throw new MistakeException(
                    Mistake.KeywordDoesNotApply,
                    $"{key.Path.Text} has many values, so it cannot be sorted by."
                );
            }

            yield return $".OrderBy({Types.Literal(key.Path.Text)}{(key.Descending ? ", descending: true" : "")})";
        }
    }

    private static string VerbOf(Clause clause, Reading reading)
    {
        if (!clause.StartsAlternative)
        {
            return "And";
        }

        return ReferenceEquals(clause, reading.Clauses[0]) ? "Where" : "Or";
    }

    private static void CheckKeyword(Clause clause)
    {
        var path = clause.Path;
        var isCollection = clause.Path.Type.Element() is not null;
        var needs = clause.Keyword.Kind switch
        {
            "Like" or "StartingWith" or "EndingWith" when !path.Value.IsText() => "text",
            "Containing" when !path.Value.IsText() && !isCollection => "text or a collection",
            "Empty" when !isCollection => "a collection",
            "True" or "False" when path.Value.SpecialType != SpecialType.System_Boolean => "a bool",
            "Null" when isCollection => "a single value (for a collection, use Empty)",
            "Between"
            or "LessThan"
            or "LessThanEqual"
            or "GreaterThan"
            or "GreaterThanEqual"
                when path.Value.IsReferenceType
                    && !path.Value.IsText()
                    && !path.Value.AllInterfaces.Any(contract => contract.Name == nameof(IComparable)) =>
                "a value that has an order",
            _ => null,
        };
        if (needs is not null)
        {
            throw new MistakeException(
                Mistake.KeywordDoesNotApply,
                $"{clause.Keyword.Text} needs {needs}, but {path.Text} is {path.Type.Short()}."
            );
        }

        if (clause.IgnoreCase && !path.Value.IsText())
        {
            throw new MistakeException(
                Mistake.KeywordDoesNotApply,
                $"IgnoreCase needs text, but {path.Text} is {path.Type.Short()}."
            );
        }
    }

    private static void CheckArgument(Clause clause, IParameterSymbol parameter, Compilation compilation)
    {
        var isList = clause.Keyword.Kind == "In";
        var argumentType = (isList ? parameter.Type.Element() : parameter.Type)?.NotNull();
        var conversion = argumentType is null
            ? default
            : compilation.ClassifyConversion(argumentType, clause.Path.Value);
        if (!conversion.IsImplicit || conversion.IsUserDefined || parameter.Type.IsRefLikeType)
        {
            var expected = isList ? $"IEnumerable<{clause.Path.Value.Short()}>" : clause.Path.Value.Short();
            var hint =
                !isList && parameter.Type.Element() is not null
                    ? $" Did you mean '{clause.Text}In'?"
                    : IdHint(clause, argumentType);
            throw new MistakeException(
                Mistake.ArgumentType,
                $"{clause.Text}{clause.Keyword.Text} takes {expected}, but '{parameter.Name}' is {parameter.Type.Short()}.{hint}"
            );
        }
    }

    /// <summary>Suggests comparing by id where the argument has the type of the referenced entity's id.</summary>
    private static string IdHint(Clause clause, ITypeSymbol? argumentType)
    {
        var isId =
            argumentType is not null
            && clause
                .Path.Value.DataMembers()
                .Any(member => member.Symbol.Name == "Id" && argumentType.IsSameAs(member.Type));
        return isId ? $" Did you mean '{clause.Text}Id'?" : "";
    }
}
