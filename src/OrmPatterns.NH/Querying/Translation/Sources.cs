using System.Linq.Expressions;
using NHibernate.Engine;
using NHibernate.Persister.Entity;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>The rows of a mapped collection, for all owners.</summary>
/// <param name="Query">Its element is what the collection enumerates.</param>
/// <param name="OwnerKey">The columns that say whose a row is.</param>
/// <param name="Index">The place in a list, or the key in a dictionary.</param>
/// <param name="Value">The element, which in a dictionary is not the whole entry.</param>
internal sealed record CollectionRows(
    SequenceQuery Query,
    IReadOnlyList<SqlExpression> OwnerKey,
    Expression? Index,
    RowNode Value
)
{
    /// <summary>The columns of the index, the element and the row's own id as they are stored, for loading.</summary>
    public required (
        List<SqlExpression> Index,
        List<SqlExpression> Element,
        List<SqlExpression> RowId
    ) Stored { get; init; }
}

/// <summary>Where sequences start: the tables of entities and of collections.</summary>
internal static class Sources
{
    public static SequenceQuery EntitiesOf(this Scope scope, QueryRootNode root)
    {
        var factory = scope.Context.Factory;
        var names = (root.IsOneClass ? [root.EntityName] : factory.GetImplementors(root.EntityName))
            .Where(name => factory.TryGetEntityPersister(name) is not null)
            .ToList();
        if (names.Count == 0)
        {
            names = Implementors(factory, root.Element);
        }

        if (names.Count == 0)
        {
            throw new NHibernate.Hql.Ast.ANTLR.QuerySyntaxException(
                $"{root.EntityName} is not mapped. Add its map with AddMapping."
            );
        }

        return names
            .Select(name => scope.EntitiesOf(name, root.Element))
            .Aggregate((left, right) => scope.Concat(left, right, root.Element, keepsOrder: false));
    }

    public static SequenceQuery ElementsOf(this Scope scope, CollectionNode collection)
    {
        var rows = scope.RowsOf(collection.Role, collection.Type, collection.Description);
        rows.Query.Select.Where.Insert(0, References.KeysMatch(rows.OwnerKey, collection.OwnerKey));
        return rows.Query;
    }

    public static SequenceQuery ElementsOf(this Scope scope, CollectionRootNode root)
    {
        var role = scope.Context.Catalog.Collection(root.Role);
        var keyType = role.Persister.KeyType;
        var ownerKey = root.OwnerKey;
        var parts = QueryValue.Once(call =>
        {
            var values = new List<object?>();
            ComparedColumns.Split(keyType, ownerKey.Read(call), call.Session, values);
            return values;
        });
        var key = ColumnTemplate
            .TypesOf(keyType, scope.Context.Factory)
            .Select((type, i) => new SqlParameter(parts.Map(columnValues => ((List<object?>)columnValues!)[i]), type));
        var query = scope.ElementsOf(new CollectionNode(role, [.. key], root.Type, root.ToString()));
        query.IsOrderImplicit = false;
        return query;
    }

    /// <summary>The rows that loading the collection would give, in that order.</summary>
    public static CollectionRows RowsOf(this Scope scope, CollectionColumns role, Type type, string label)
    {
        var context = scope.Context;
        var persister = role.Persister;
        var alias = context.Names.Alias(role.Entity?.Model.Name ?? Names.Short(persister.Role));
        var select = new SelectBuilder();
        context.Tables.UnionWith(persister.CollectionSpaces);
        select.Where.Add(References.MappedCondition(alias, persister.FilterFragment(alias, context.Filters)));

        var entryType = QueryCalls.TryElementOf(type) ?? typeof(object);
        var isEntry =
            role.IsDictionary
            && entryType.IsGenericType
            && entryType.GetGenericTypeDefinition() == typeof(KeyValuePair<,>);
        var valueType = isEntry ? entryType.GetGenericArguments()[1] : entryType;
        var key = Columns(role.Key, persister.KeyType, canBeNull: persister.IsOneToMany);
        var index = Columns(role.Index, persister.IndexType, canBeNull: false);
        var rowId = Columns(role.RowId, persister.IdentifierType, canBeNull: false);
        var element = Columns(
            role.Element,
            persister.ElementType,
            role.Entity is null && (QueryCalls.CanBeNull(valueType) || persister.ElementType.IsComponentType)
        );

        RowNode value;
        if (persister.IsOneToMany)
        {
            scope.AddTable(select, role.Entity!, alias, JoinKind.Inner, Sql.True);
            var table = new TableNode(new EntityView(role.Entity!, valueType, label), alias, isOptional: false);
            element = [.. table.Key];
            value = table;
        }
        else
        {
            select.Add(alias, () => new SqlJoin(new SqlTable(alias, persister.TableName)));
            value = scope.NodeFor(persister.ElementType, element, valueType, label);
            if (value is ReferenceNode reference)
            {
                value = scope.JoinIfNeeded(select, role, reference);
            }
        }

        var place = scope.IndexOf(role, index, isEntry ? entryType.GetGenericArguments()[0] : typeof(int), label);
        var entry = isEntry
            ? Expression.New(
                entryType.GetConstructors()[0],
                QueryCalls.As(place!, entryType.GetGenericArguments()[0]),
                value
            )
            : (Expression)value;
        var identity = IdentityOf(role, index, element, rowId);
        var query = new SequenceQuery(select, entry)
        {
            Identity = identity,
            Order =
            [
                .. scope.MappedOrder(role, alias, value),
                .. (identity ?? element).Select(column => new SqlOrdering(column)),
            ],
            IsOrderImplicit = true,
            RootAlias = (value as TableNode)?.Alias,
        };
        return new CollectionRows(query, key, place, value) { Stored = (index, element, rowId) };

        List<SqlExpression> Columns(ColumnTemplate[] columns, IType mapping, bool canBeNull)
        {
            if (columns.Length == 0)
            {
                return [];
            }

            var types = ColumnTemplate.TypesOf(mapping, context.Factory);
            return [.. columns.Zip(types, (column, part) => column.For(alias, part, canBeNull && column.IsNullable))];
        }
    }

    /// <summary>
    /// The topmost mapped classes of a type. NHibernate's own lookup goes by name, and misses a type that has no
    /// namespace.
    /// </summary>
    private static List<string> Implementors(ISessionFactoryImplementor factory, Type type)
    {
        var classes = factory
            .GetAllClassMetadata()
            .Values.OfType<AbstractEntityPersister>()
            .Where(persister =>
                !persister.IsExplicitPolymorphism && persister.MappedClass?.IsAssignableTo(type) == true
            )
            .ToList();
        return
        [
            .. classes
                .Where(persister => !classes.Exists(other => other.EntityName == persister.MappedSuperclass))
                .Select(persister => persister.EntityName),
        ];
    }

    private static SequenceQuery EntitiesOf(this Scope scope, string entityName, Type type)
    {
        var entity = scope.Context.Catalog.Entity(entityName);
        var alias = scope.Context.Names.Alias(entity.Model.Name);
        var select = new SelectBuilder();
        scope.AddTable(select, entity, alias, JoinKind.Inner, Sql.True);
        select.Where.Add(
            References.MappedCondition(alias, entity.Persister.FilterFragment(alias, scope.Context.Filters))
        );
        var table = new TableNode(new EntityView(entity, type, entity.Model.Name), alias, isOptional: false);
        return new SequenceQuery(select, table) { Identity = table.Key, RootAlias = alias };
    }

    /// <summary>What no two rows of one owner share. A bag may have the same row twice.</summary>
    private static List<SqlExpression>? IdentityOf(
        CollectionColumns role,
        List<SqlExpression> index,
        List<SqlExpression> element,
        List<SqlExpression> rowId
    )
    {
        if (index.Count > 0)
        {
            return index;
        }

        if (rowId.Count > 0)
        {
            return rowId;
        }

        return role.Persister.IsOneToMany || role.Mapping.IsSet ? element : null;
    }

    private static Expression? IndexOf(
        this Scope scope,
        CollectionColumns role,
        List<SqlExpression> columns,
        Type type,
        string label
    )
    {
        if (columns.Count == 0)
        {
            return null;
        }

        var index = scope.NodeFor(
            role.Persister.IndexType,
            columns,
            role.IsDictionary && type == typeof(int) ? role.Persister.IndexType.ReturnedClass : type,
            label
        );
        return role.FirstIndex == 0 ? index : Expression.Subtract(index, Expression.Constant(role.FirstIndex));
    }

    /// <summary>
    /// Joins the elements of a many-to-many only if they can be hidden or ordered, or if the link table lacks their
    /// ids.
    /// </summary>
    private static EntityNode JoinIfNeeded(
        this Scope scope,
        SelectBuilder select,
        CollectionColumns role,
        ReferenceNode element
    )
    {
        var alias = scope.Context.Names.Alias(element.Entity.Model.Name);
        var filter = Sql.And(
            References.MappedCondition(alias, role.Persister.GetManyToManyFilterFragment(alias, scope.Context.Filters)),
            scope.FilterOf(element.Entity, element.Kind, alias)
        );
        if (filter == Sql.True && element.Kind.HoldsId && !role.Persister.HasManyToManyOrdering)
        {
            return element;
        }

        var table = new TableNode(element.View, alias, isOptional: false);
        var on = References.KeysMatch(scope.KeyOf(table, element.Kind.UniqueKey), element.ForeignKey);
        scope.AddTable(select, element.Entity, alias, JoinKind.Inner, Sql.And(on, filter));
        return table;
    }

    /// <summary>The order that the mapping gives a collection. A view ignores it, and sorts its lists by id.</summary>
    private static List<SqlOrdering> MappedOrder(this Scope scope, CollectionColumns role, string alias, RowNode value)
    {
        if (scope.Context.IsView)
        {
            return [];
        }

        var nullsAreGreatest = !scope.Context.Syntax.SortsNullsFirst;
        var order = WrittenOrder.Parse(role.Persister.GetSQLOrderByString(alias), alias, nullsAreGreatest);
        if (value is TableNode table)
        {
            var elementOrder = role.Persister.GetManyToManyOrderByString(table.Alias);
            order.AddRange(WrittenOrder.Parse(elementOrder, table.Alias, nullsAreGreatest));
        }

        return order;
    }
}
