using System.Reflection;
using CsCheck;
using OrmPatterns.NH.Generated;
using OrmPatterns.NH.Tests.Hotel;

namespace OrmPatterns.NH.Tests.Queries;

/// <summary>A condition, and what it means over objects.</summary>
public sealed record RandomCondition(string Path, ConditionKind Kind, bool Not, bool IgnoreCase, object Value)
{
    private static readonly Gen<string> Texts = Gen.OneOfConst([.. HotelFixture.Words, "_", "%", "l", "É"]);
    private static readonly Gen<int?> Numbers = Gen.OneOfConst<int?>(null, 0, 1, 2, 4);

    public static Gen<RandomCondition> Any { get; } =
        Gen.OneOf(
            Of(
                ["Origin", "Notes", "Address.City", "Guest.Name", "Guest.Country.Name"],
                Texts,
                ConditionKind.StartingWith,
                ConditionKind.EndingWith,
                ConditionKind.Containing
            ),
            Of(
                ["Nights", "Guest.Id", "Guest.Country.Id"],
                Numbers,
                ConditionKind.LessThan,
                ConditionKind.GreaterThanEqual
            )
        );

    public bool Holds(Stay stay)
    {
        var member = Fold(
            Path.Split('.').Aggregate((object)stay, (owner, name) => owner?.GetType().GetProperty(name).GetValue(owner))
        );
        return Not
            != (Kind, Fold(Value)) switch
            {
                (ConditionKind.Null, _) => member is null,
                (ConditionKind.In, object[] values) => values.Select(Fold).Contains(member),
                (ConditionKind.LessThan, var bound) => (int?)member < (int?)bound,
                (ConditionKind.GreaterThanEqual, var bound) => (int?)member >= (int?)bound,
                (ConditionKind.StartingWith, string part) => (member as string)?.StartsWith(
                    part,
                    StringComparison.Ordinal
                ) == true,
                (ConditionKind.EndingWith, string part) => (member as string)?.EndsWith(part, StringComparison.Ordinal)
                    == true,
                (ConditionKind.Containing, string part) => (member as string)?.Contains(part, StringComparison.Ordinal)
                    == true,
                (_, var value) => Equals(member, value),
            };
    }

    private static Gen<RandomCondition> Of<T>(string[] paths, Gen<T> values, params ConditionKind[] kinds) =>
        Gen.Select(
                Gen.OneOfConst(paths),
                Gen.OneOfConst([ConditionKind.Equal, ConditionKind.Null, ConditionKind.In, .. kinds]),
                Gen.Bool,
                Gen.Bool,
                values,
                values.Array[0, 3]
            )
            .Select(
                (path, kind, not, ignoreCase, one, many) =>
                    new RandomCondition(
                        path,
                        kind,
                        not,
                        ignoreCase,
                        kind == ConditionKind.In ? many.Cast<object>().ToArray() : one
                    )
            );

    private object Fold(object value) => IgnoreCase && value is string text ? text.ToUpperInvariant() : value;
}

/// <summary>Runs conditions as the generated code of a method with such a name would.</summary>
public sealed class RepositoryProbe(IKeywords repository)
{
    public List<Stay> Find(List<List<RandomCondition>> groups)
    {
        var method = QueryMethod.Derived<Stay>("random");
        var next = 0;
        foreach (var (index, condition) in groups.SelectMany(group => group.Index()))
        {
            method =
                index == 0
                    ? method.Or(condition.Path, condition.Kind, next++, condition.Not, condition.IgnoreCase)
                    : method.And(condition.Path, condition.Kind, next++, condition.Not, condition.IgnoreCase);
        }

        var context = (RepositoryContext)
            repository
                .GetType()
                .GetField("_context", BindingFlags.Instance | BindingFlags.NonPublic)
                .GetValue(repository);
        return context
            .Call(method, [.. groups.SelectMany(group => group).Select(condition => condition.Value)])
            .List<Stay>()
            .AsTask()
            .Result;
    }
}
