using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>Joins conditions into one predicate. A path through a collection becomes a subquery, so no parent comes twice.</summary>
internal static class Predicates
{
    /// <summary>Filters the source to the rows that satisfy all the conditions of any one group.</summary>
    public static Expression Where(Expression source, IReadOnlyList<Condition[]> groups, ArgumentSource values) =>
        groups.Count == 0
            ? source
            : QueryCalls.Where(source, row => QueryCalls.Any(groups.Select(group => All(group, row, values))));

    public static Expression All(Condition[] conditions, Expression row, ArgumentSource values)
    {
        var required = conditions.Where(condition => condition.Forbidden is null);
        var forbidden = conditions.Select(condition => condition.Forbidden).OfType<Condition>();
        return QueryCalls.All([
            All(required, row, 0, values),
            .. forbidden.Select(condition => Expression.Not(All([condition], row, 0, values))),
        ]);
    }

    public static Expression Any(Expression collection, PathStep step, Func<Expression, Expression>? test)
    {
        var item = Expression.Parameter(step.ElementType, "item");
        Expression[] arguments = test is null ? [collection] : [collection, Expression.Lambda(test(item), item)];
        return Expression.Call(typeof(Enumerable), nameof(Enumerable.Any), [item.Type], arguments);
    }

    /// <summary>Conditions that pass through the same collection are about the same element, as in a join.</summary>
    private static Expression All(
        IEnumerable<Condition> conditions,
        Expression owner,
        int from,
        ArgumentSource values
    ) =>
        QueryCalls.All(
            conditions
                .GroupBy(condition => Through(condition, from))
                .SelectMany(group => TestsOf(group, owner, from, values))
        );

    /// <summary>One subquery for the conditions through a collection, or one test for each of those through none.</summary>
    private static IEnumerable<Expression> TestsOf(
        IGrouping<(int Step, string Prefix)?, Condition> group,
        Expression owner,
        int from,
        ArgumentSource values
    )
    {
        if (group.Key is not (var step, _))
        {
            return group.Select(condition => condition.Build(owner, from, values));
        }

        var path = group.First().Path;
        var collection = path.On(owner, from, step + 1);
        return [Any(collection, path.Steps[step], item => All(group, item, step + 1, values))];
    }

    /// <summary>The next collection that the condition's path passes through, or null if there is none.</summary>
    private static (int Step, string Prefix)? Through(Condition condition, int from)
    {
        var steps = condition.IsOnCollection ? condition.Path.Steps[..^1] : condition.Path.Steps;
        var index = Array.FindIndex(steps, Math.Min(from, steps.Length), step => step.IsCollection);
        return index < 0 ? null : (index, string.Join('.', steps[..(index + 1)].Select(step => step.Member.Name)));
    }
}
