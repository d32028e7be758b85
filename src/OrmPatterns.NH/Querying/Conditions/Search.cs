using System.Collections.Immutable;
using System.Linq.Expressions;
using NHibernate.Type;
using OrmPatterns.NH.Generated;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH;

/// <summary>Starts a search whose conditions are known only at run time. Apply it with <c>Query().Matching(search)</c>.</summary>
public static class Search
{
    /// <summary>A search without conditions, which matches everything.</summary>
    public static Search<T> For<T>()
        where T : class => new();

    /// <summary>
    /// Matches the members of the probe that are set: those that differ from a new instance's. References are compared by id,
    /// components member by member, and collections and versions not at all.
    /// </summary>
    /// <param name="probe">An entity that needs no id, and is not saved.</param>
    /// <param name="including">Members to compare even though they hold their default, such as a deliberate 0, false or null.</param>
    public static Search<T> ByExample<T>(T probe, params Expression<Func<T, object?>>[] including)
        where T : class
    {
        ArgumentNullException.ThrowIfNull(probe);
        return new Search<T> { Probe = probe, Included = [.. including.Select(MemberPaths.Of)] };
    }
}

/// <summary>Conditions that must all hold. Each method returns a new search.</summary>
public sealed record Search<T>
    where T : class
{
    internal Search() { }

    internal T? Probe { get; init; }

    internal ImmutableList<string> Included { get; init; } = [];

    private ImmutableList<(ConditionText Text, object? Value)> Conditions { get; init; } = [];

    private bool IgnoresCase { get; init; }

    /// <summary>The member equals the value. Null matches null.</summary>
    public Search<T> Equal<TValue>(Expression<Func<T, TValue>> member, TValue value) =>
        With(MemberPaths.Of(member), ConditionKind.Equal, value);

    /// <summary>The member is one of the values. None matches nothing.</summary>
    public Search<T> In<TValue>(Expression<Func<T, TValue>> member, params IEnumerable<TValue> values) =>
        With(MemberPaths.Of(member), ConditionKind.In, values.ToList());

    /// <summary>The member is at least the value.</summary>
    public Search<T> AtLeast<TValue>(Expression<Func<T, TValue>> member, TValue value) =>
        With(MemberPaths.Of(member), ConditionKind.GreaterThanEqual, value);

    /// <summary>The member is at most the value.</summary>
    public Search<T> AtMost<TValue>(Expression<Func<T, TValue>> member, TValue value) =>
        With(MemberPaths.Of(member), ConditionKind.LessThanEqual, value);

    /// <summary>The member lies between the values, both included.</summary>
    public Search<T> Between<TValue>(Expression<Func<T, TValue>> member, TValue least, TValue greatest) =>
        AtLeast(member, least).AtMost(member, greatest);

    /// <summary>The member contains the text, in which no character is a wildcard.</summary>
    public Search<T> Containing(Expression<Func<T, string?>> member, string text) =>
        With(MemberPaths.Of(member), ConditionKind.Containing, text);

    /// <summary>The member starts with the text.</summary>
    public Search<T> StartingWith(Expression<Func<T, string?>> member, string text) =>
        With(MemberPaths.Of(member), ConditionKind.StartingWith, text);

    /// <summary>Ignores case in all conditions on text, those of the example too.</summary>
    public Search<T> IgnoringCase() => this with { IgnoresCase = true };

    /// <summary>Adds a condition from a query string.</summary>
    internal Search<T> WithField(string path, ConditionKind test, object? value, bool not, bool ignoreCase) =>
        With(new ConditionText(path, test, Conditions.Count, not, ignoreCase) { IsOfValues = true }, value);

    internal Expression Restrict(Expression source, EntityModel entity)
    {
        var search = this;
        if (Probe is not null)
        {
            entity = ClassToMatch(entity);
            foreach (var member in SetMembers(entity))
            {
                search = search.With(member.Path, ConditionKind.Equal, member.Value);
            }
        }

        var arguments = search.Conditions.Select(condition => condition.Value).ToArray();
        var conditions = search
            .Conditions.Select(condition => IgnoresCase ? condition.Text with { IgnoreCase = true } : condition.Text)
            .Select(text => new Condition(entity, text))
            .ToArray();
        ArgumentSource values = (index, type, convert) => Expression.Constant(convert(arguments[index]), type);
        if (!entity.Type.IsSubclassOf(QueryCalls.ElementOf(source)))
        {
            return Predicates.Where(source, conditions.Length == 0 ? [] : [conditions], values);
        }

        return QueryCalls.Where(source, row =>
            Expression.AndAlso(
                Expression.TypeIs(row, entity.Type),
                Predicates.All(conditions, Expression.Convert(row, entity.Type), values)
            )
        );
    }

    private static object? ValueOf(PropertyPath path, object owner) =>
        path.Steps.Aggregate((object?)owner, (value, step) => value is null ? null : step.Read(Proxies.Unwrap(value)));

    private static IEnumerable<PropertyPath> Members(EntityModel entity, string name) =>
        entity.TryPath(name) switch
        {
            null or { EndsInCollection: true } => [],
            { Element: ComponentType component } => component.PropertyNames.SelectMany(part =>
                Members(entity, $"{name}.{part}")
            ),
            var path => [path],
        };

    /// <summary>Whether the value is null, or the default of a member that cannot be null.</summary>
    private static bool IsDefault(PropertyPath path, object? value)
    {
        if (value is null)
        {
            return true;
        }

        var type = value.GetType();
        return type.IsValueType && path.Steps[^1].MemberType == type && value.Equals(Activator.CreateInstance(type));
    }

    private Search<T> With(string path, ConditionKind test, object? value) =>
        With(new ConditionText(path, test, Conditions.Count), value);

    private Search<T> With(ConditionText condition, object? value) =>
        this with
        {
            Conditions = Conditions.Add((condition, value)),
        };

    /// <summary>The probe's own class, if the probe sets a member that only that class has.</summary>
    private EntityModel ClassToMatch(EntityModel queried)
    {
        var own = EntityModel.Find(queried.Factory, Proxies.ClassOf(Probe)!);
        if (own is null || !own.Type.IsSubclassOf(queried.Type))
        {
            return queried;
        }

        var ownMembers = own.Persister.PropertyNames.Except(queried.Persister.PropertyNames).ToHashSet();
        return SetMembers(own).Any(member => ownMembers.Contains(member.Path.Split('.')[0])) ? own : queried;
    }

    /// <summary>The members of the probe that the search compares, with their values.</summary>
    private IEnumerable<(string Path, object? Value)> SetMembers(EntityModel entity)
    {
        var persister = entity.Persister;
        var blank = entity.Type.IsAbstract ? null : Activator.CreateInstance(entity.Type, nonPublic: true);

        // A constructor that makes a Guid or reads the clock gives no two instances the same default.
        var another = entity.Type.IsAbstract ? null : Activator.CreateInstance(entity.Type, nonPublic: true);
        var names = persister
            .PropertyNames.Where((_, i) => !persister.IsVersioned || i != persister.VersionProperty)
            .Prepend(EntityModel.IdPath);
        var paths = names.SelectMany(name => Members(entity, name)).Where(path => !Included.Contains(path.ToString()));
        foreach (var path in paths)
        {
            var value = ValueOf(path, Probe!);
            var initial = blank is null ? null : ValueOf(path, blank);
            var otherInitial = another is null ? null : ValueOf(path, another);
            if (IsDefault(path, value))
            {
                continue;
            }

            if (path.Element.IsEntityType || (!Equals(value, initial) && Equals(initial, otherInitial)))
            {
                yield return (path.ToString(), value);
            }
        }

        foreach (var included in Included)
        {
            yield return (included, ValueOf(entity.Path(included), Probe!));
        }
    }
}
