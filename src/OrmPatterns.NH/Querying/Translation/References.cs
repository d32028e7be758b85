using NHibernate;
using NHibernate.Util;

namespace OrmPatterns.NH.Querying;

/// <summary>Joins the tables of references, and tells whether they are null.</summary>
internal static class References
{
    /// <summary>The entity as a table whose columns can be read. A reference is joined on first use.</summary>
    public static TableNode TableOf(this Scope scope, EntityNode entity)
    {
        if (entity is not ReferenceNode reference)
        {
            return (TableNode)entity;
        }

        var select = scope.OwnerOf(reference.ForeignKey);
        var key = (reference.Entity, ValueList.Create<SqlExpression>([.. reference.ForeignKey]), reference.Kind);
        if (!select.Joined.TryGetValue(key, out var table))
        {
            table = scope.Join(select, reference);
            select.Joined[key] = table;
        }

        return (TableNode)table.With(reference.View);
    }

    /// <summary>
    /// The columns of the entity's id, which are null where the entity is. A foreign key spares the join.
    /// </summary>
    public static IReadOnlyList<SqlExpression> KeyOf(this Scope scope, EntityNode entity)
    {
        if (entity is not ReferenceNode { Kind.HoldsId: true } reference)
        {
            return [.. scope.TableOf(entity).Key.Select(column => Sql.OnlyIf(entity.View.Guard, column))];
        }

        var condition = reference.Kind.SharesColumn ? scope.Exists(reference) : entity.View.Guard;
        return [.. reference.ForeignKey.Select(column => Sql.OnlyIf(condition, column))];
    }

    /// <summary>Whether the entity is not null.</summary>
    public static SqlExpression Exists(this Scope scope, EntityNode entity)
    {
        var key = entity is ReferenceNode { Kind.MayDangle: false } reference
            ? reference.ForeignKey
            : [scope.TableOf(entity).Key[0]];
        return Sql.And([entity.View.Guard, .. key.Select(Sql.IsNotNull)]);
    }

    /// <summary>The entity as nothing but its id, which is all that grouping and set operations need to compare.</summary>
    public static ReferenceNode AsReference(this Scope scope, EntityNode entity)
    {
        var isFiltered = entity is ReferenceNode { Kind: { HoldsId: true, IsFiltered: true } };
        return new ReferenceNode(
            entity.View with
            {
                Guard = Sql.True,
            },
            scope.KeyOf(entity),
            new ReferenceKind(IsFiltered: isFiltered)
        );
    }

    public static SqlExpression KeysMatch(IEnumerable<SqlExpression> left, IEnumerable<SqlExpression> right) =>
        Sql.And(left.Zip(right, (first, second) => Sql.Compare(Comparator.Equal, first, second)));

    /// <summary>A condition that a persister gives as text, with " and " before it.</summary>
    public static SqlExpression MappedCondition(string alias, string fragment)
    {
        var text = fragment.Trim();
        if (text.Length == 0)
        {
            return Sql.True;
        }

        if (text.StartsWith("and ", StringComparison.OrdinalIgnoreCase))
        {
            text = text["and ".Length..].TrimStart();
        }

        return new SqlColumn(alias, text, TypeMappings.Boolean, IsNullable: true)
        {
            IsWritten = true,
            IsMappedCondition = true,
        };
    }

    /// <summary>The condition that hides the target of a reference. As in HQL, a where clause alone does not.</summary>
    public static SqlExpression FilterOf(this Scope scope, EntityColumns entity, ReferenceKind kind, string alias)
    {
        var filters = FilterHelper.GetEnabledForManyToOne(scope.Context.Filters);
        if (!kind.IsFiltered || (filters.Count == 0 && kind.UniqueKey is null))
        {
            return Sql.True;
        }

        return MappedCondition(alias, entity.Persister.FilterFragment(alias, filters));
    }

    /// <summary>Adds the table of an entity to a select.</summary>
    public static void AddTable(
        this Scope scope,
        SelectBuilder select,
        EntityColumns entity,
        string alias,
        JoinKind kind,
        SqlExpression on
    )
    {
        var locks = scope.Context.Locks;
        var context = scope.Context;
        scope.Context.Tables.UnionWith(entity.Persister.QuerySpaces);
        select.Add(alias, () =>
        {
            var mode = locks.GetValueOrDefault(alias);
            var table = new SqlTable(alias, entity.Persister.TableName)
            {
                Entity = entity.Persister,
                Lock = mode?.GreaterThan(LockMode.Read) == true ? mode : null,
                SkipsLocked = context.Claimed?.Alias == alias,
            };
            return new SqlJoin(table, kind, on);
        });
    }

    /// <summary>A select without sources has one row. To join anything to it, that row must become a source.</summary>
    public static void EnsureSource(this Scope scope, SelectBuilder select)
    {
        if (!select.HasSources)
        {
            var alias = scope.Context.Names.Alias();
            select.Add(alias, () => new SqlJoin(new SqlDerivedTable(alias, new SqlSelect())));
        }
    }

    private static TableNode Join(this Scope scope, SelectBuilder select, ReferenceNode reference)
    {
        var view = new EntityView(reference.Entity, reference.Type, reference.Description);
        var alias = scope.Context.Names.Alias(reference.Entity.Model.Name);
        var target = scope.KeyOf(new TableNode(view, alias, isOptional: false), reference.Kind.UniqueKey);
        var filter = scope.FilterOf(reference.Entity, reference.Kind, alias);
        scope.EnsureSource(select);
        scope.AddTable(
            select,
            reference.Entity,
            alias,
            JoinKind.ToOne,
            Sql.And(KeysMatch(target, reference.ForeignKey), filter)
        );

        var alwaysHasRow =
            !reference.Kind.MayDangle && filter == Sql.True && !reference.ForeignKey.Any(column => column.IsNullable);
        return new TableNode(view, alias, isOptional: !alwaysHasRow);
    }
}
