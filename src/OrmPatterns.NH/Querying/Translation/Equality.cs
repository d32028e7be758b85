using System.Linq.Expressions;
using System.Runtime.CompilerServices;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>Equality and null tests, for values of any kind.</summary>
internal static class Equality
{
    /// <summary>The expression without boxing and without casts to a nullable type, which change no comparison.</summary>
    public static Expression StripConversions(this Scope scope, Expression node)
    {
        var resolved = scope.Resolve(node);
        while (resolved is UnaryExpression { NodeType: ExpressionType.Convert, Method: null } cast && KeepsValue(cast))
        {
            resolved = scope.Resolve(cast.Operand);
        }

        return resolved;

        static bool KeepsValue(UnaryExpression cast) =>
            QueryCalls.UnwrapNullable(cast.Type) == QueryCalls.UnwrapNullable(cast.Operand.Type)
            || (!cast.Type.IsValueType && cast.Operand.Type.IsAssignableTo(cast.Type));
    }

    public static SqlExpression IsNull(this Scope scope, Expression node)
    {
        if (scope.Reduce(node) is PickedNode picked && picked.IsNullOnlyIfEmpty)
        {
            return Sql.Not(picked.Exists());
        }

        var value = scope.StripConversions(node);
        if (value.IsEvaluable())
        {
            return scope.Context.IsNull(value) ? Sql.True : Sql.False;
        }

        return value switch
        {
            EntityNode entity => Sql.Not(scope.Exists(entity)),
            // Loading gives a component its collections, whatever its columns hold.
            ComponentNode { Owner: { } owner } component when Components.HasCollections(component.Mapping) => Sql.Not(
                scope.Exists(owner)
            ),
            ComponentNode component => Sql.And(component.Columns.Select(Sql.IsNull)),
            CollectionNode collection => Sql.Or(collection.OwnerKey.Select(Sql.IsNull)),
            ConditionalExpression choice when !Structures.IsScalar(choice.Type) => Logic.Either(
                scope.ToCondition(choice.Test),
                scope.IsNull(choice.IfTrue),
                scope.IsNull(choice.IfFalse)
            ),
            ValueNode document when JsonValues.TypeOf(document) is not null => scope.IsJsonNull(document),
            _ when Structures.PartsOf(value) is not null || scope.IsRowSequence(value) => Sql.False,
            _ => Sql.IsNull(scope.ToSql(value)),
        };
    }

    /// <summary>The equality of a join: null matches nothing, except as a part of a key.</summary>
    public static SqlExpression KeysMatch(this Scope scope, Expression left, Expression right) =>
        scope.Equal(left, right, nullsMatch: false);

    public static SqlExpression Equal(this Scope scope, Expression left, Expression right, bool nullsMatch = true)
    {
        RuntimeHelpers.EnsureSufficientExecutionStack();
        if (left.IsEvaluable() && !right.IsEvaluable())
        {
            return scope.Equal(right, left, nullsMatch);
        }

        if (scope.IsNullValue(scope.StripConversions(right)))
        {
            if (!nullsMatch)
            {
                return Sql.False;
            }

            return scope.IsNullInTable(left) ?? scope.IsNull(left);
        }

        if (scope.SearchEntries(ExpressionType.Equal, left, right) is { } found)
        {
            return found;
        }

        var first = scope.StripConversions(left);
        var second = scope.StripConversions(right);
        if (scope.IsNullValue(first))
        {
            return nullsMatch ? scope.IsNull(second) : Sql.False;
        }

        if ((first.IsEvaluable() && !second.IsEvaluable()) || (IsChoice(second) && !IsChoice(first)))
        {
            return scope.Equal(second, first, nullsMatch);
        }

        if (IsChoice(first))
        {
            var choice = (ConditionalExpression)first;
            return Logic.Either(
                scope.ToCondition(choice.Test),
                scope.Equal(choice.IfTrue, second, nullsMatch),
                scope.Equal(choice.IfFalse, second, nullsMatch)
            );
        }

        return scope.EqualOfBare(first, second, nullsMatch);
    }

    /// <summary>
    /// The null test of a mapped column. It is sent even if the map rules out null, because the table may still hold
    /// one.
    /// </summary>
    private static SqlNullTest? IsNullInTable(this Scope scope, Expression node)
    {
        if (node is not MemberExpression || !QueryCalls.CanBeNull(node.Type))
        {
            return null;
        }

        if (
            scope.Reduce(node)
            is not ValueNode { Value: SqlColumn { Stored: not null, TypeMapping: not JsonType } column }
        )
        {
            return null;
        }

        return new SqlNullTest(IsNegated: false) { Operands = [column] };
    }

    private static bool IsChoice(Expression value) =>
        value is ConditionalExpression && !Structures.IsScalar(value.Type) && !value.IsEvaluable();

    /// <summary>
    /// Compares two expressions that <see cref="StripConversions"/> has stripped, and that are neither null nor a choice.
    /// </summary>
    private static SqlExpression EqualOfBare(this Scope scope, Expression left, Expression right, bool nullsMatch)
    {
        if (left is MethodCallExpression { Method.Name: nameof(GetType), Object: { } owner } && right.IsEvaluable())
        {
            return scope.IsInstance(owner, (Type)scope.Context.Assume(right)!, isExact: true);
        }

        if (JsonValues.TypeOf(left) is not null)
        {
            throw scope.RefuseJson(left);
        }

        if (Structures.PartsOf(left) is { } parts && (Structures.AreAlike(left, right) || !right.IsEvaluable()))
        {
            return scope.EqualByMembers(left, parts, right);
        }

        if (Structures.PartsOf(right) is { } others && !right.IsEvaluable())
        {
            return scope.EqualByMembers(right, others, left);
        }

        if (left is not (EntityNode or ComponentNode) && Structures.PartsOf(left) is null)
        {
            var (first, second) = scope.Operands(left, right);
            return nullsMatch ? Sql.Equal(first, second) : Sql.Compare(Comparator.Equal, first, second);
        }

        if (right.IsEvaluable())
        {
            return ComparedColumns.Of(scope, left).EqualTo(scope.Context.ValueOf(right));
        }

        var isEqual = (left, right) switch
        {
            (EntityNode first, EntityNode second) => scope.IsSameEntity(first, second, nullsMatch),
            (ComponentNode first, ComponentNode second)
                when first.Mapping.ReturnedClass == second.Mapping.ReturnedClass => scope.EqualParts(
                first,
                second,
                nullsMatch
            ),
            (ComponentNode { Mapping.IsAnyType: true }, EntityNode entity) => scope.Equal(
                Expression.TypeAs(left, entity.Type),
                entity,
                nullsMatch
            ),
            (EntityNode, ComponentNode { Mapping.IsAnyType: true }) => scope.Equal(right, left, nullsMatch),
            _ => null,
        };
        return isEqual
            ?? throw scope.Context.Refuse(right, $"It cannot be compared with '{left}'. Compare their ids or members.");
    }

    private static SqlExpression EqualByMembers(
        this Scope scope,
        Expression structure,
        IReadOnlyList<Expression> parts,
        Expression other
    )
    {
        if (Structures.AreAlike(structure, other))
        {
            return Sql.And(parts.Zip(Structures.PartsOf(other)!, (first, second) => scope.Equal(first, second)));
        }

        var members = Structures.MembersOf(structure).ToList();
        if (members.Contains(null) || other is EntityNode)
        {
            throw scope.Context.Refuse(structure, $"It cannot be compared with '{other}'. Compare their members.");
        }

        return Sql.And(parts.Zip(members, (part, member) => scope.Equal(part, Members.Access(other, member!))));
    }

    private static SqlExpression IsSameEntity(this Scope scope, EntityNode left, EntityNode right, bool nullsMatch)
    {
        var areBothNull = nullsMatch ? Sql.And(scope.IsNull(left), scope.IsNull(right)) : Sql.False;
        if (left.Entity.Persister.RootEntityName != right.Entity.Persister.RootEntityName)
        {
            return areBothNull;
        }

        var first = scope.KeyOf(left);
        var second = scope.KeyOf(right);
        return nullsMatch && first.Count == 1
            ? Sql.Equal(first[0], second[0])
            : Sql.Or(References.KeysMatch(first, second), areBothNull);
    }

    // Two mappings of one class may list its members in different orders.
    private static SqlExpression EqualParts(this Scope scope, ComponentNode left, ComponentNode right, bool nullsMatch)
    {
        var tests = left.Mapping is ComponentType component
            ? component
                .PropertyNames.Where((_, i) => !component.Subtypes[i].IsCollectionType)
                .Select(name => scope.Equal(Part(left, name), Part(right, name)))
            : left.Columns.Zip(right.Columns, Sql.Equal);
        List<SqlExpression> conditions = [.. tests];
        if (!nullsMatch && right.IsNullable)
        {
            conditions.Add(Sql.Not(scope.IsNull(left)));
        }

        return Sql.And(conditions);

        Expression Part(ComponentNode owner, string name) =>
            scope.ReadPart(owner, name, type: null)
            ?? throw scope.Context.Refuse(owner, $"Its mapping has no {name}. Compare the members that both have.");
    }
}
