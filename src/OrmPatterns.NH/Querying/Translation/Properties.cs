using System.Linq.Expressions;
using NHibernate.Mapping;
using NHibernate.Persister.Entity;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>Reads the mapped members of entities and components.</summary>
internal static class Properties
{
    /// <summary>Resolves a member of an entity. Returns null if it is not mapped.</summary>
    public static Expression? ReadProperty(this Scope scope, EntityNode entity, string name, Type type)
    {
        var persister = entity.Entity.Persister;
        var label = $"{entity.Description}.{name}";
        if (name == persister.IdentifierPropertyName)
        {
            return scope.NodeFor(persister.IdentifierType, scope.KeyOf(entity), type, label);
        }

        if (
            persister.IdentifierType is ComponentType { IsEmbedded: true } embedded
            && embedded.PropertyNames.Contains(name)
        )
        {
            return scope.ReadPart(
                new ComponentNode(embedded, scope.KeyOf(entity), entity.Type, entity.Description),
                name,
                type
            );
        }

        if (entity.Entity.Find(entity.View.Class, name) is { } property)
        {
            return scope.Read(scope.TableOf(entity), property, type, label);
        }

        return scope.ReadOfGroup(entity, name, type) ?? scope.ReadOfSubclasses(entity, name, type);
    }

    /// <summary>Resolves a member of a component. Returns null if it is not mapped.</summary>
    /// <param name="scope">Where it is read.</param>
    /// <param name="component">The component.</param>
    /// <param name="name">The name of the part.</param>
    /// <param name="type">Its type in C#, where a member tells it.</param>
    public static Expression? ReadPart(this Scope scope, ComponentNode component, string name, Type? type)
    {
        if (component.Mapping is not IAbstractComponentType mapping)
        {
            return null;
        }

        if (mapping.IsAnyType)
        {
            return scope.ReadOfAny(component, name, type!);
        }

        var index = System.Array.IndexOf(mapping.PropertyNames, name);
        if (index < 0)
        {
            return null;
        }

        var part = mapping.Subtypes[index];
        var offset = mapping.Subtypes.Take(index).Sum(scope.CountColumns);
        var columns = component.Columns.Skip(offset).Take(scope.CountColumns(part)).ToList();
        return scope.NodeFor(
            part,
            columns,
            type ?? QueryCalls.MakeNullable(part.ReturnedClass),
            $"{component.Description}.{name}",
            component.Owner
        );
    }

    /// <summary>The columns of a property as they are stored, as loading needs them.</summary>
    public static List<SqlExpression> ColumnsOf(
        this Scope scope,
        TableNode table,
        PropertyColumns property,
        bool canBeNull = true
    )
    {
        var mayLackRow = property.IsOfSubclass || property.IsInOptionalTable;
        var factory = scope.Context.Factory;

        // A one-to-one has columns only if formulas give its key.
        var types = ColumnTemplate.TypesOf(
            property.Type is OneToOneType reference ? reference.GetIdentifierOrUniqueKeyType(factory) : property.Type,
            factory
        );
        return
        [
            .. property.Columns.Zip(types, (column, type) =>
                table.Column(column, type, mayLackRow || (canBeNull && column.IsNullable))
            ),
        ];
    }

    /// <summary>The columns that a foreign key refers to: those of a unique property, or else the id.</summary>
    public static IReadOnlyList<SqlExpression> KeyOf(this Scope scope, TableNode table, string? uniqueKey)
    {
        if (uniqueKey is null || uniqueKey == table.Entity.Persister.IdentifierPropertyName)
        {
            return table.Key;
        }

        var names = uniqueKey.Split('.');
        var property = table.Entity.Find(table.View.Class, names[0]);
        if (property is null)
        {
            return table.Key;
        }

        var node = scope.NodeFor(property.Type, scope.ColumnsOf(table, property), typeof(object), uniqueKey, table);
        foreach (var name in names.Skip(1))
        {
            node = (RowNode)scope.ReadPart((ComponentNode)node, name, typeof(object))!;
        }

        return node switch
        {
            ValueNode value => [value.Value],
            ReferenceNode reference => reference.ForeignKey,
            _ => ((ComponentNode)node).Columns,
        };
    }

    /// <summary>The node for a value of any mapped kind.</summary>
    public static RowNode NodeFor(
        this Scope scope,
        IType mapping,
        IReadOnlyList<SqlExpression> columns,
        Type type,
        string label,
        TableNode? owner = null
    )
    {
        var catalog = scope.Context.Catalog;
        switch (mapping)
        {
            case CollectionType collection:
                var ownerKey = scope
                    .KeyOf(Required(owner), collection.LHSPropertyName)
                    .Select(key => Sql.OnlyIf(owner!.View.Guard, key));
                return new CollectionNode(catalog.Collection(collection.Role), [.. ownerKey], type, label);
            case EntityType reference:
                // A one-to-one has no column of its own.
                var foreignKey = columns.Count > 0 ? columns : scope.KeyOf(Required(owner));
                var view = new EntityView(catalog.Entity(reference.GetAssociatedEntityName()), type, label);
                return new ReferenceNode(view, foreignKey, ReferenceKind.Of(reference));
            case IAbstractComponentType:
            case not null when columns.Count > 1:
                return new ComponentNode(mapping, columns, type, label) { Owner = owner };
            default:
                return new ValueNode(columns[0], type, label);
        }

        TableNode Required(TableNode? table) =>
            table
            ?? throw scope.Context.Refuse(
                new NullNode(type),
                $"{label} needs the entity that owns it. Read it before you group or combine the rows."
            );
    }

    private static int CountColumns(this Scope scope, IType type) =>
        ColumnTemplate.TypesOf(type, scope.Context.Factory).Count();

    private static RowNode Read(this Scope scope, TableNode table, PropertyColumns property, Type type, string label)
    {
        if (property.IsDeferred)
        {
            throw scope.Context.Refuse(
                table,
                $"{label} is in a table that is never joined to its base class. Query that subclass itself."
            );
        }

        var condition = table.View.Guard;
        if (
            table.View.MayBeOtherClass
            && property.IsOfSubclass
            && (property.SharesColumn || table.Entity.Persister is UnionSubclassEntityPersister)
        )
        {
            condition = scope.IsInstance(table, table.View.Class.MappedClass);
        }

        // A formula can have a value where there is no row.
        if (System.Array.Exists(property.Columns, column => column.Name is null))
        {
            condition = Sql.And(condition, Sql.IsNotNull(table.Key[0]));
        }

        var canBeNull = QueryCalls.CanBeNull(type) || property.Type.IsComponentType;
        var columns = scope.ColumnsOf(table, property, canBeNull).ConvertAll(column => Sql.OnlyIf(condition, column));
        var node = scope.NodeFor(property.Type, columns, type, label, table);
        if (node is ReferenceNode reference && property.SharesColumn && columns.Count > 1)
        {
            return new ReferenceNode(reference.View, reference.ForeignKey, reference.Kind with { SharesColumn = true });
        }

        return node;
    }

    /// <summary>
    /// Reads a property from a group that the mapping names for a unique key. In C# it is a member of the entity
    /// itself.
    /// </summary>
    private static Expression? ReadOfGroup(this Scope scope, EntityNode entity, string name, Type type)
    {
        var group = entity.View.Class.PropertyClosureIterator.FirstOrDefault(property =>
            property.Value is Component { IsEmbedded: true } embedded
            && embedded.PropertyIterator.Any(part => part.Name == name)
        );
        if (group is null)
        {
            return null;
        }

        var whole = scope.Read(scope.TableOf(entity), entity.Entity.Of(group), entity.Type, entity.Description);
        return scope.ReadPart((ComponentNode)whole, name, type);
    }

    /// <summary>A member of an interface or base class that only subclasses map, each perhaps to a column of its own.</summary>
    private static Expression? ReadOfSubclasses(this Scope scope, EntityNode entity, string name, Type type)
    {
        var owners = entity
            .View.Class.SubclassIterator.Where(subclass => subclass.MappedClass?.IsAssignableTo(entity.Type) == true)
            .Where(subclass =>
                entity.Entity.Find(subclass, name) is not null && entity.Entity.Find(subclass.Superclass, name) is null
            );
        Expression? value = null;
        foreach (var owner in owners)
        {
            var ofSubclass = scope.ReadProperty(
                entity.With(entity.View with { Class = owner, MayBeOtherClass = true }),
                name,
                type
            )!;
            value = value is null
                ? ofSubclass
                : Structures.Choose(Expression.TypeIs(entity, owner.MappedClass), ofSubclass, value, type);
        }

        return value;
    }
}
