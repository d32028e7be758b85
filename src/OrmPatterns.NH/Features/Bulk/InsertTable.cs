using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.Persister.Entity;
using NHibernate.Proxy;
using NHibernate.SqlTypes;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Sessions.Connections;

namespace OrmPatterns.NH.Features.Bulk;

/// <summary>The row that an entity of one class has in one table.</summary>
internal sealed class InsertTable
{
    private readonly AbstractEntityPersister _persister;
    private readonly List<(int Index, bool[] Settable, int Width)> _members = [];
    private readonly bool _isOptional;
    private readonly bool _hasDiscriminator;
    private readonly bool _hasId;

    private InsertTable(
        MappingModel model,
        PersistentClass entity,
        AbstractEntityPersister persister,
        Table table,
        IKeyValue key,
        Join? join,
        bool hasId
    )
    {
        _hasId = hasId;
        _persister = persister;
        _isOptional = join?.IsOptional == true;
        Name = model.SqlName(table);
        foreach (var property in entity.PropertyClosureIterator)
        {
            var index = persister.GetPropertyIndex(property.Name);
            var isHere = property.Value.Table == table || (join is null && entity is UnionSubclass);
            if (!isHere || !persister.PropertyInsertability[index])
            {
                continue;
            }

            var settable = property.Value.ColumnInsertability;
            if (settable.Contains(true))
            {
                _members.Add((index, settable, settable.Count(isSettable => isSettable)));
                Add(
                    model,
                    property.ColumnIterator.Where((_, i) => settable[i]),
                    property.Type.SqlTypes(persister.Factory).Where((_, i) => settable[i])
                );
            }
        }

        _hasDiscriminator =
            table == entity.RootTable
            && entity.Discriminator is { HasFormula: false }
            && entity.IsDiscriminatorInsertable;
        if (_hasDiscriminator)
        {
            Add(model, entity.Discriminator.ColumnIterator, entity.Discriminator.Type.SqlTypes(persister.Factory));
        }

        if (hasId)
        {
            Add(model, key.ColumnIterator, persister.IdentifierType.SqlTypes(persister.Factory));
        }
    }

    public string Name { get; }

    public List<string> Columns { get; } = [];

    public List<SqlType> Types { get; } = [];

    /// <summary>The tables of the class, root first. None where only NHibernate's own insert does what the map says.</summary>
    public static InsertTable[] Of(MappingModel model, AbstractEntityPersister persister) =>
        Of(model, persister, hasId: !persister.IsIdentifierAssignedByInsert);

    public static InsertTable[] Of(MappingModel model, AbstractEntityPersister persister, bool hasId)
    {
        var entity = model.Configuration.GetClassMapping(persister.EntityName);
        var classes = new List<PersistentClass>();
        for (var next = entity; next is not null; next = next is UnionSubclass ? null : next.Superclass)
        {
            classes.Insert(0, next);
        }

        var joins = entity.JoinClosureIterator.Where(join => !join.IsInverse).ToList();
        InsertTable[] tables =
        [
            .. classes
                .Where(owner => owner is not SingleTableSubclass)
                .Select(owner => new InsertTable(model, entity, persister, owner.Table, owner.Key, join: null, hasId)),
            .. joins.Select(join => new InsertTable(model, entity, persister, join.Table, join.Key, join, hasId)),
        ];
        var needsPersister =
            entity.DynamicInsert
            || classes.Exists(owner => owner.CustomSQLInsert is not null)
            || joins.Exists(join => join.CustomSQLInsert is not null)
            || entity.IsDiscriminatorValueNull
            || entity.IsDiscriminatorValueNotNull
            || (
                entity.Discriminator is not null && entity.RootClazz.SubclassIterator.Any(sub => sub is JoinedSubclass)
            );
        var needsIdForOtherTables = persister.IsIdentifierAssignedByInsert && tables.Length > 1;
        if (needsPersister || needsIdForOtherTables || tables[0].Columns.Count == 0)
        {
            return [];
        }

        return tables;
    }

    /// <summary>
    /// Sets the command's parameters to an entity's values. Returns false for an optional row that would hold only
    /// nulls.
    /// </summary>
    public bool Bind(ManagedCommand command, object? id, object?[] values, ISessionImplementor session)
    {
        if (_isOptional && _members.TrueForAll(member => values[member.Index] is null))
        {
            return false;
        }

        var position = 0;
        foreach (var (index, settable, width) in _members)
        {
            var type = _persister.PropertyTypes[index];
            var value = values[index];

            // NHibernate would ask the database whether an entity with an assigned id exists. The foreign key does that.
            if (
                type is ManyToOneType { IsReferenceToPrimaryKey: true } reference
                && value is not (null or INHibernateProxy)
                && ForeignKeys.IsTransientFast(reference.GetAssociatedEntityName(), value, session) is null
            )
            {
                var target = session.Factory.GetEntityPersister(reference.GetAssociatedEntityName());
                type = target.IdentifierType;
                value = target.GetIdentifier(value);
            }

            type.NullSafeSet(command, value, position, settable, session);
            position += width;
        }

        if (_hasDiscriminator)
        {
            _persister.DiscriminatorType.NullSafeSet(command, _persister.DiscriminatorValue, position++, session);
        }

        if (_hasId)
        {
            _persister.IdentifierType.NullSafeSet(command, id, position, session);
        }

        return true;
    }

    private void Add(MappingModel model, IEnumerable<ISelectable> columns, IEnumerable<SqlType> types)
    {
        Columns.AddRange(columns.Select(column => column.GetText(model.Dialect)));
        Types.AddRange(types);
    }
}
