using System.Linq.Expressions;
using System.Reflection;

namespace OrmPatterns.NH.Querying;

/// <summary>Reads a member of whatever an expression stands for.</summary>
internal static class Members
{
    public static Type TypeOf(MemberInfo member) =>
        member is PropertyInfo property ? property.PropertyType : ((FieldInfo)member).FieldType;

    /// <summary>
    /// Resolves a member access. Returns null for a member that is neither mapped nor set by the query, such as the
    /// length of a string.
    /// </summary>
    public static Expression? ReadMember(this Scope scope, Expression owner, MemberInfo member)
    {
        var type = TypeOf(member);
        if (
            member.Name == nameof(Nullable<>.Value)
            && Nullable.GetUnderlyingType(member.DeclaringType!) is not null
            && !Structures.IsScalar(type)
        )
        {
            return owner;
        }

        switch (owner)
        {
            case NullNode when Nullable.GetUnderlyingType(member.DeclaringType!) is null:
                return new NullNode(type);
            case EntityNode entity:
                return scope.ReadProperty(entity, member.Name, type);
            case ComponentNode component:
                return scope.ReadPart(component, member.Name, type) ?? scope.ReadSequenceMember(owner, member);
            case ValueNode document
                when JsonValues.TypeOf(document) is not null
                    && Nullable.GetUnderlyingType(member.DeclaringType!) is null:
                return scope.ReadJsonMember(document, member.Name) ?? scope.ReadSequenceMember(owner, member);
            case GroupNode group when member.Name == nameof(IGrouping<,>.Key):
                return scope.Reduce(group.Key);
            case ListItemNode item when !Structures.IsScalar(item.Type):
                return item.Member(member);
            case PickedNode picked when !Structures.IsScalar(picked.Type):
                return picked.ReadMember(member);
            case ConditionalExpression choice when !Structures.IsScalar(choice.Type):
                return scope.ReadOfEither(choice, member);
        }

        if (Structures.ValueOf(owner, member) is { } part)
        {
            return scope.Reduce(part);
        }

        if (owner.IsEvaluable())
        {
            return scope.Context.IsNull(owner) ? new NullNode(type) : Access(owner, member);
        }

        return scope.ReadSequenceMember(owner, member);
    }

    /// <summary>
    /// Resolves an item of an array, a list, a dictionary or a dynamic component. Returns null if the owner is not part
    /// of the row.
    /// </summary>
    public static Expression? ReadEntry(this Scope scope, Expression owner, Expression key)
    {
        switch (scope.Resolve(owner))
        {
            case NewArrayExpression { NodeType: ExpressionType.NewArrayInit } array when key.IsEvaluable():
                return scope.Reduce(array.Expressions[(int)scope.Context.Assume(key)!]);
            case ComponentNode component when key.IsEvaluable():
                return scope.Context.Assume(key) is string name ? scope.ReadPart(component, name, type: null) : null;
            case ValueNode document
                when JsonValues.TypeOf(document) is not null && scope.ReadJsonEntry(document, key) is { } entry:
                return entry;
            case CollectionNode { Role.Index.Length: > 0 } collection:
                return scope.PickEntry(collection, key);
            case NullNode when owner.Type.GetProperty("Item") is { } indexer:
                return new NullNode(indexer.PropertyType);
            default:
                var isList = key.Type == typeof(int) && scope.IsRowSequence(owner);
                return isList ? scope.Reduce(QueryCalls.Call(owner, nameof(Enumerable.ElementAt), key)) : null;
        }
    }

    /// <summary>A mapped member of which only the name is known. Null if there is none.</summary>
    public static Expression? ReadNamed(this Scope scope, Expression owner, string name)
    {
        switch (scope.Resolve(owner))
        {
            case EntityNode entity:
                var mapped = entity.Entity.Find(entity.View.Class, name)?.Type;
                if (mapped is null && name == entity.Entity.Persister.IdentifierPropertyName)
                {
                    mapped = entity.Entity.Persister.IdentifierType;
                }

                return scope.ReadProperty(
                    entity,
                    name,
                    QueryCalls.MakeNullable(mapped?.ReturnedClass ?? typeof(object))
                );
            case ComponentNode component:
                return scope.ReadPart(component, name, type: null);
            case ConditionalExpression choice:
                var ifTrue = scope.ReadNamed(choice.IfTrue, name);
                var ifFalse = scope.ReadNamed(choice.IfFalse, name);
                return ifTrue is null || ifFalse is null
                    ? null
                    : Structures.Choose(choice.Test, ifTrue, ifFalse, ifTrue.Type);
            default:
                return null;
        }
    }

    public static Expression Access(Expression owner, MemberInfo member) =>
        Expression.MakeMemberAccess(QueryCalls.As(owner, member.DeclaringType!), member);

    private static Expression? ReadOfEither(this Scope scope, ConditionalExpression choice, MemberInfo member)
    {
        var ifTrue = scope.ReadMember(scope.Reduce(choice.IfTrue), member);
        var ifFalse = scope.ReadMember(scope.Reduce(choice.IfFalse), member);
        return ifTrue is null || ifFalse is null
            ? null
            : Structures.Choose(choice.Test, ifTrue, ifFalse, TypeOf(member));
    }

    private static Expression? ReadSequenceMember(this Scope scope, Expression owner, MemberInfo member)
    {
        if (member.Name is not ("Count" or "Length" or "Keys" or "Values") || !scope.IsRowSequence(owner))
        {
            return null;
        }

        return member.Name switch
        {
            "Keys" => QueryCalls.Select(owner, entry => Expression.Property(entry, "Key")),
            "Values" => QueryCalls.Select(owner, entry => Expression.Property(entry, "Value")),
            _ => scope.Reduce(QueryCalls.Call(owner, nameof(Enumerable.Count))),
        };
    }
}
