using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>Takes a key or an element apart into the SQL values that say whether two of them are equal.</summary>
internal static class Flattening
{
    /// <summary>Returns those values, and the expression rewritten so that it reads nothing else.</summary>
    public static (Expression Node, List<SqlExpression> Values) Flatten(this Scope scope, Expression node)
    {
        var values = new List<SqlExpression>();
        return (scope.Flatten(node, values), values);
    }

    /// <summary>An entity of the nearest class that all of them belong to, or null if they are of different hierarchies.</summary>
    public static EntityView? CommonView(this Scope scope, IReadOnlyList<EntityNode> entities, Type type)
    {
        var common = entities[0].View.Class;
        while (
            common is not null && !entities.All(entity => common.SubclassClosureIterator.Contains(entity.View.Class))
        )
        {
            common = common.Superclass;
        }

        return common is null
            ? null
            : new EntityView(scope.Context.Catalog.Entity(common.EntityName), type, entities[0].Description)
            {
                Fetch = entities[0].View.Fetch,
            };
    }

    private static Expression Flatten(this Scope scope, Expression node, List<SqlExpression> values)
    {
        var resolved = scope.Resolve(node);
        if (resolved is NullNode || resolved.IsEvaluable())
        {
            return resolved;
        }

        if (Structures.PartsOf(resolved) is { } parts)
        {
            return Structures.With(resolved, [.. parts.Select(part => scope.Flatten(part, values))]);
        }

        switch (resolved)
        {
            case EntityNode entity:
                var reference = scope.AsReference(entity);
                values.AddRange(reference.ForeignKey);
                return reference;
            case ComponentNode component:
                values.AddRange(component.Columns);
                return new ComponentNode(component.Mapping, component.Columns, component.Type, component.Description);
            case ConditionalExpression choice when !Structures.IsScalar(choice.Type):
                return scope.FlattenChoice(choice, values);
            case var list when scope.IsRowSequence(list):
                throw scope.Context.Refuse(
                    list,
                    "A list cannot be compared or sorted by. Select it after the rows are grouped or sorted."
                );
            default:
                values.Add(Sql.AsValue(scope.ToSql(resolved)));
                return new ValueNode(values[^1], resolved.Type, TranslationContext.Quote(resolved));
        }
    }

    /// <summary>
    /// Flattens a conditional. Branches of one kind share their values, because equal objects must have equal values
    /// whichever branch they came from.
    /// </summary>
    private static Expression FlattenChoice(this Scope scope, ConditionalExpression choice, List<SqlExpression> values)
    {
        var branches = scope.BranchesOf(choice, Sql.True).Where(branch => !scope.IsNullValue(branch.Value)).ToList();
        Expression result = new NullNode(choice.Type);
        while (branches is [var first, ..])
        {
            var alike = branches.FindAll(branch => branch == first || AreOfOneKind(first.Value, branch.Value));
            branches.RemoveAll(alike.Contains);
            var merged = scope.Flatten(scope.Merge(alike), values);
            var isTaken = Sql.Or(alike.Select(branch => branch.Condition));
            if (Structures.PartsOf(merged) is not null)
            {
                values.Add(Sql.AsValue(isTaken));
                result = Structures.Choose(
                    new ValueNode(values[^1], typeof(bool), "branch"),
                    merged,
                    result,
                    choice.Type
                );
            }
            else if (result is NullNode)
            {
                result = merged;
            }
            else
            {
                result = Structures.Choose(Structures.IsNullTest(merged), result, merged, choice.Type);
            }
        }

        return result;
    }

    private static IEnumerable<Branch> BranchesOf(this Scope scope, Expression node, SqlExpression condition)
    {
        if (scope.Resolve(node) is not ConditionalExpression choice || Structures.IsScalar(choice.Type))
        {
            return [new Branch(condition, scope.Resolve(node))];
        }

        var test = scope.ToCondition(choice.Test);
        return
        [
            .. scope.BranchesOf(choice.IfTrue, Sql.And(condition, test)),
            .. scope.BranchesOf(choice.IfFalse, Sql.And(condition, Sql.Not(test))),
        ];
    }

    private static bool AreOfOneKind(Expression left, Expression right) =>
        (left, right) switch
        {
            (EntityNode first, EntityNode second) => first.Entity.Persister.RootEntityName
                == second.Entity.Persister.RootEntityName,
            (ComponentNode first, ComponentNode second) => first.Mapping.ReturnedClass == second.Mapping.ReturnedClass,
            _ => Structures.PartsOf(left) is null ? left.Type == right.Type : Structures.AreAlike(left, right),
        };

    /// <summary>One value that is each branch's under its condition, and null under all others.</summary>
    private static Expression Merge(this Scope scope, List<Branch> branches)
    {
        var first = branches[0].Value;
        if (Structures.PartsOf(first) is { } parts)
        {
            return Structures.With(first, parts.Select((part, i) => MergePart(branches, i, part.Type)));
        }

        var columns = branches.ConvertAll(branch =>
            branch.Value switch
            {
                EntityNode entity => scope.KeyOf(entity),
                ComponentNode component => scope.ColumnsLike((ComponentNode)first, component)
                    ?? throw scope.Context.Refuse(
                        component,
                        $"It is mapped otherwise than {first}. Choose between their members."
                    ),
                var value => [scope.ToSql(value)],
            }
        );
        var merged = columns[0].Select((_, i) => MergeColumn(branches, columns, i)).ToList();
        return first switch
        {
            EntityNode => new ReferenceNode(
                CommonOf([.. branches.Select(branch => (EntityNode)branch.Value)]),
                merged,
                new ReferenceKind(IsFiltered: true)
            ),
            ComponentNode component => new ComponentNode(
                component.Mapping,
                merged,
                component.Type,
                component.Description
            ),
            _ => new ValueNode(merged[0], first.Type, "branch"),
        };

        EntityView CommonOf(EntityNode[] entities) =>
            scope.CommonView(
                entities,
                entities.Aggregate(first.Type, (type, entity) =>
                    entity.Type.IsAssignableTo(type) ? type : typeof(object)
                )
            )!;
    }

    private static Expression MergePart(List<Branch> branches, int index, Type type)
    {
        Expression merged = new NullNode(type);
        foreach (var branch in branches)
        {
            var isTaken = new ValueNode(branch.Condition, typeof(bool), "branch");
            merged = Structures.Choose(isTaken, Structures.PartsOf(branch.Value)![index], merged, type);
        }

        return merged;
    }

    private static SqlExpression MergeColumn(
        List<Branch> branches,
        List<IReadOnlyList<SqlExpression>> columnsByBranch,
        int index
    )
    {
        var merged = Sql.Null(columnsByBranch[0][index].TypeMapping);
        for (var i = 0; i < branches.Count; i++)
        {
            merged = Sql.Case(branches[i].Condition, columnsByBranch[i][index], merged);
        }

        return merged;
    }

    private sealed record Branch(SqlExpression Condition, Expression Value);
}
