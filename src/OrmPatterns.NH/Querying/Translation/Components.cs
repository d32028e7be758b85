using System.Linq.Expressions;
using NHibernate.Mapping;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Querying;

/// <summary>Handles what a component has besides columns: collections, an owner and an order of members.</summary>
internal static class Components
{
    public static bool HasCollections(IType type) =>
        type is CollectionType || (type is ComponentType component && component.Subtypes.Any(HasCollections));

    /// <summary>Whether the type has a member that is filled only when the owning entity is loaded.</summary>
    public static bool NeedsOwner(IType type) =>
        type is CollectionType or OneToOneType
        || (
            type is ComponentType component
            && (component.ComponentTuplizer.HasParentProperty || component.Subtypes.Any(NeedsOwner))
        );

    /// <summary>Takes the component from its loaded owner.</summary>
    public static Expression ReadFrom(Expression owner, ComponentNode component)
    {
        var mapping = component.Owner!.Entity.Mapping;
        var path = PathTo(component.Mapping, mapping.SubclassPropertyClosureIterator)!;
        Func<object?, object?> read = entity => ReadPath(entity, path);
        return Expression.Convert(
            Expression.Invoke(Expression.Constant(read), owner),
            QueryCalls.MakeNullable(component.Type)
        );
    }

    /// <summary>The columns of a component in the order of another of its class. Null if they do not correspond.</summary>
    public static IReadOnlyList<SqlExpression>? ColumnsLike(this Scope scope, ComponentNode model, ComponentNode other)
    {
        if (model.Mapping is not ComponentType first || other.Mapping is not ComponentType second || first == second)
        {
            return model.Mapping.Name == other.Mapping.Name ? other.Columns : null;
        }

        if (
            first.ReturnedClass != second.ReturnedClass
            || !first.PropertyNames.ToHashSet().SetEquals(second.PropertyNames)
        )
        {
            return null;
        }

        var columns = first
            .PropertyNames.SelectMany(name =>
                (scope.ReadPart(model, name, type: null), scope.ReadPart(other, name, type: null)) switch
                {
                    (ComponentNode left, ComponentNode right) => scope.ColumnsLike(left, right) ?? [],
                    (_, ReferenceNode reference) => reference.ForeignKey,
                    (_, ValueNode value) => [value.Value],
                    _ => [],
                }
            )
            .ToList();
        return TypesOf(columns).SequenceEqual(TypesOf(model.Columns)) ? columns : null;

        static IEnumerable<(Type, System.Data.DbType)> TypesOf(IEnumerable<SqlExpression> expressions) =>
            expressions.Select(column => (column.TypeMapping.GetType(), TypeMappings.DbTypeOf(column.TypeMapping)));
    }

    private static object? ReadPath(object? entity, List<Property> path)
    {
        var value = entity is null ? null : Proxies.Unwrap(entity);
        foreach (var property in path)
        {
            if (value is null)
            {
                return null;
            }

            value = property.GetGetter(value.GetType()).Get(value);
        }

        return value;
    }

    private static List<Property>? PathTo(IType type, IEnumerable<Property> properties)
    {
        foreach (var property in properties)
        {
            if (ReferenceEquals(property.Type, type))
            {
                return [property];
            }

            if (property.Value is Component component && PathTo(type, component.PropertyIterator) is { } rest)
            {
                return [property, .. rest];
            }
        }

        return null;
    }
}
