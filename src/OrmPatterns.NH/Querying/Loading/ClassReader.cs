using System.Data.Common;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Intercept;
using NHibernate.Persister.Entity;
using NHibernate.Properties;
using NHibernate.Proxy;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>An entity whose row has been read, and which waits for the second phase of its load.</summary>
internal readonly record struct UnfinishedEntity(
    ClassReader Shape,
    object Entity,
    EntityEntry Entry,
    INHibernateProxy? Proxy
);

/// <summary>Loads the entities of one concrete class, in NHibernate's two phases and with its bookkeeping.</summary>
internal sealed class ClassReader
{
    private readonly AbstractEntityPersister _persister;
    private readonly IType[] _types;
    private readonly ColumnReader?[] _columns;

    // What a member starts as if the row has no column for it.
    private readonly object?[] _absent;

    // Collections come last, as their key may be another member.
    private readonly int[] _toResolve;
    private readonly int[] _toCopy;
    private readonly bool _hasUniqueKeys;

    public ClassReader(AbstractEntityPersister persister, string[][] names, DbDataReader reader)
    {
        _persister = persister;
        _types = persister.PropertyTypes;
        var mapping = QueryCatalog.Of(persister.Factory).Model.Configuration.GetClassMapping(persister.EntityName);
        var properties = mapping.PropertyClosureIterator.ToList();
        _absent =
        [
            .. properties.Select((property, i) => AbsentValue(property.IsSelectable, persister.PropertyLaziness[i])),
        ];
        _columns =
        [
            .. properties.Select(
                (property, i) =>
                    _absent[i] is null
                        ? new ColumnReader(property.Value, _types[i], names[i], reader, persister.Factory)
                        : null
            ),
        ];
        _hasUniqueKeys = properties.Exists(property => property.Value.IsAlternateUniqueKey);

        var read = Enumerable.Range(0, _types.Length).Where(i => _columns[i] is not null).ToList();
        _toResolve = [.. read.Where(i => !ColumnReader.IsPlain(_types[i])).OrderBy(i => _types[i].IsCollectionType)];
        _toCopy = [.. read.Where(i => persister.PropertyUpdateability[i] && NeedsCopy(_types[i]))];
    }

    /// <summary>The first phase: makes the entity, and keeps the values of its row in the session.</summary>
    public (object Entity, EntityEntry Entry) Read(RowCursor row, EntityKey key)
    {
        var session = row.Session;
        var context = session.PersistenceContext;
        var id = key.Identifier;
        var entity = (row.IsIntercepted ? session.Interceptor.Instantiate(_persister.EntityName, id) : null)
            ?? _persister.Instantiate(id);

        // A one-to-one or a user's type may ask the session for its owner while the values are read.
        var values = new object?[_columns.Length];
        context.AddEntity(key, entity);
        var version = _persister.IsVersioned ? _columns[_persister.VersionProperty]!.Read(row, entity) : null;
        var entry = context.AddEntry(
            entity,
            Status.Loading,
            values,
            rowId: null,
            id,
            version,
            LockMode.Read,
            existsInDatabase: true,
            _persister,
            disableVersionIncrement: false
        );
        for (var i = 0; i < values.Length; i++)
        {
            values[i] = _columns[i] is { } column ? column.Read(row, entity) : _absent[i];
        }

        if (_hasUniqueKeys)
        {
            _persister.CacheByUniqueKeys(entity, session);
        }

        return (entity, entry);
    }

    /// <summary>The second phase, for a self-contained entity: turns ids into references, and gives the entity its values.</summary>
    public void Finish(
        IEventSource session,
        in UnfinishedEntity loading,
        ref LoadEvents events,
        ref ResolvedReference last
    )
    {
        var entity = loading.Entity;
        var entry = loading.Entry;
        var values = entry.LoadedState;
        foreach (var i in _toResolve)
        {
            values[i] = _columns[i]!.Resolve(values[i], session, entity, ref last);
        }

        events.BeforeLoad(entity, entry);
        _persister.SetPropertyValues(entity, values);

        var isReadOnly =
            !_persister.IsMutable
            || (loading.Proxy?.HibernateLazyInitializer.ReadOnly ?? session.PersistenceContext.DefaultReadOnly);
        if (!isReadOnly)
        {
            foreach (var i in _toCopy)
            {
                values[i] = _types[i].DeepCopy(values[i], session.Factory);
            }
        }

        session.PersistenceContext.SetEntryStatus(entry, isReadOnly ? Status.ReadOnly : Status.Loaded);
        events.AfterLoad(entity, entry);
    }

    private static object? AbsentValue(bool isSelectable, bool isLazy)
    {
        if (!isSelectable)
        {
            return BackrefPropertyAccessor.Unknown;
        }

        return isLazy ? LazyPropertyInitializer.UnfetchedProperty : null;
    }

    // A user's type is copied even if it claims to be immutable, as NHibernate does.
    private static bool NeedsCopy(IType type) =>
        type.IsMutable || !(ColumnReader.IsPlain(type) || type.IsAssociationType);
}
