using System.Data.Common;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Event.Default;
using NHibernate.Loader;
using NHibernate.Persister.Entity;
using NHibernate.Properties;
using NHibernate.Proxy;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

internal readonly record struct UnfinishedEntity(
    EntityShape Shape,
    object Entity,
    EntityEntry Entry,
    INHibernateProxy? Proxy
);

/// <summary>Loads the entities of one class from their place in the rows, in NHibernate's two phases and with its bookkeeping.</summary>
internal sealed class EntityShape
{
    private readonly AbstractEntityPersister _persister;
    private readonly IType[] _types;
    private readonly ColumnReader?[] _values;

    // Collections come last, as their key may be another member.
    private readonly int[] _toResolve;
    private readonly int[] _toCopy;

    public EntityShape(AbstractEntityPersister persister, IEntityAliases columns, DbDataReader reader)
    {
        (_persister, _types) = (persister, persister.PropertyTypes);
        Id = new ColumnReader(persister.IdentifierType, columns.SuffixedKeyAliases, reader);
        _values =
        [
            .. _types.Select(
                (type, i) =>
                    IsBackref(persister.PropertyNames[i])
                        ? null
                        : new ColumnReader(ReadAs(type), columns.SuffixedPropertyAliases[i], reader)
            ),
        ];
        var read = Enumerable.Range(0, _types.Length).Where(i => _values[i] is not null).ToList();
        _toResolve = [.. read.Where(i => !ColumnReader.IsPlain(_types[i])).OrderBy(i => _types[i].IsCollectionType)];
        _toCopy =
        [
            .. read.Where(i =>
                persister.PropertyUpdateability[i]
                && (_types[i].IsMutable || !(ColumnReader.IsPlain(_types[i]) || _types[i].IsAssociationType))
            ),
        ];

        IType ReadAs(IType type) =>
            type is ManyToOneType reference
            && reference.GetIdentifierOrUniqueKeyType(persister.Factory) is var id
            && ColumnReader.IsPlain(id)
                ? id
                : type;
    }

    public ColumnReader Id { get; }

    /// <summary>Whether an entity is whole from one row, with no further statement and no cache. NHibernate loads all others.</summary>
    public static bool Suits(ILoadable entity) =>
        entity
            is AbstractEntityPersister
            {
                HasSubclasses: false,
                HasCache: false,
                HasLazyProperties: false,
                HasSubselectLoadableCollections: false,
                HasRowId: false,
                HasIdentifierProperty: true
            } persister
        && (
            persister.GetType().Assembly == typeof(IType).Assembly
            || persister.GetType().Assembly == typeof(EntityShape).Assembly
        )
        && persister is not SingleTableEntityPersister { IsMultiTable: true }
        && !QueryCatalog.Of(persister.Factory).Entity(persister.EntityName).NeedsOwnLoader
        && !HasAssociation(persister.IdentifierType)
        && Array.TrueForAll(persister.PropertyTypes, type => StaysUnloaded(type, persister.Factory));

    public static bool StaysUnloaded(IType type, ISessionFactoryImplementor factory) =>
        type switch
        {
            ManyToOneType { IsNullable: false, IsReferenceToPrimaryKey: true } reference => factory.GetEntityPersister(
                reference.GetAssociatedEntityName()
            )
                is { HasProxy: true } target
                && !HasAssociation(target.IdentifierType),
            CollectionType collection => factory.GetCollectionPersister(collection.Role)
                is { IsLazy: true, IsArray: false },
            ComponentType component => Array.TrueForAll(component.Subtypes, part => StaysUnloaded(part, factory)),
            _ => !HasAssociation(type),
        };

    /// <summary>The session's entity for the row. A new one is listed, to be finished once all rows are read.</summary>
    public object Read(RowCursor row, object id, List<UnfinishedEntity> unfinished)
    {
        var (context, key) = (row.Session.PersistenceContext, new EntityKey(id, _persister));
        if (context.GetEntity(key) is { } known)
        {
            return _persister.IsInstance(known)
                ? Shown(known, key, context)
                : throw new NHibernate.WrongClassException(
                    $"The session has a {known.GetType().Name} with this id",
                    id,
                    _persister.EntityName
                );
        }

        var (entity, values) = (_persister.Instantiate(id), new object?[_values.Length]);
        for (var i = 0; i < values.Length; i++)
        {
            values[i] = _values[i] is { } column ? column.Read(row, entity) : BackrefPropertyAccessor.Unknown;
        }

        context.AddEntity(key, entity);
        var version = _persister.IsVersioned ? values[_persister.VersionProperty] : null;
        var entry = context.AddEntry(
            entity,
            Status.Loading,
            values,
            null,
            id,
            version,
            NHibernate.LockMode.Read,
            true,
            _persister,
            false
        );
        _persister.CacheByUniqueKeys(entity, row.Session);
        var shown = Shown(entity, key, context);
        unfinished.Add(new UnfinishedEntity(this, entity, entry, shown == entity ? null : (INHibernateProxy)shown));
        return shown;
    }

    /// <summary>Turns ids into references, and gives the entity its values.</summary>
    /// <param name="session">The session.</param>
    /// <param name="loading">The entity.</param>
    /// <param name="last">The reference that was resolved last, which the children of one owner share.</param>
    public void Finish(
        IEventSource session,
        in UnfinishedEntity loading,
        ref (IType? Type, object? Id, object? Target) last
    )
    {
        var (entity, entry, values, listeners) = (
            loading.Entity,
            loading.Entry,
            loading.Entry.LoadedState,
            session.Listeners
        );
        foreach (var i in _toResolve)
        {
            if (_types[i] != last.Type || values[i] is not (ValueType or string) || !values[i].Equals(last.Id))
            {
                last = (
                    _types[i].IsEntityType ? _types[i] : null,
                    values[i],
                    _types[i].ResolveIdentifier(values[i], session, entity)
                );
            }

            values[i] = last.Target;
        }

        // The default listener only calls the interceptor, and a session with one is not read directly.
        foreach (
            var listener in listeners.PreLoadEventListeners is [var only]
            && only.GetType() == typeof(DefaultPreLoadEventListener)
                ? []
                : listeners.PreLoadEventListeners
        )
        {
            listener.OnPreLoad(
                new PreLoadEvent(session)
                {
                    Entity = entity,
                    State = values,
                    Id = entry.Id,
                    Persister = _persister,
                }
            );
        }

        _persister.SetPropertyValues(entity, values);
        var isReadOnly =
            !_persister.IsMutable
            || (loading.Proxy?.HibernateLazyInitializer.ReadOnly ?? session.PersistenceContext.DefaultReadOnly);
        foreach (var i in isReadOnly ? [] : _toCopy)
        {
            values[i] = _types[i].DeepCopy(values[i], session.Factory);
        }

        session.PersistenceContext.SetEntryStatus(entry, isReadOnly ? Status.ReadOnly : Status.Loaded);
        var needsEvent =
            _persister.ImplementsLifecycle
            || listeners.PostLoadEventListeners is not [var one]
            || one.GetType() != typeof(DefaultPostLoadEventListener);
        foreach (var listener in needsEvent ? listeners.PostLoadEventListeners : [])
        {
            listener.OnPostLoad(
                new PostLoadEvent(session)
                {
                    Entity = entity,
                    Id = entry.Id,
                    Persister = _persister,
                }
            );
        }
    }

    private static bool IsBackref(string name) =>
        name.StartsWith('_') && name.EndsWith("Backref", StringComparison.Ordinal);

    private static bool HasAssociation(IType type) =>
        type.IsAssociationType
        || (type is IAbstractComponentType component && Array.Exists(component.Subtypes, HasAssociation));

    // One object stands for a row, so a proxy that the session has handed out is the result.
    private object Shown(object entity, EntityKey key, IPersistenceContext context)
    {
        var shown = context.ProxyFor(_persister, key, entity);
        if (shown != entity)
        {
            ((INHibernateProxy)shown).HibernateLazyInitializer.SetImplementation(entity);
        }

        return shown;
    }
}
