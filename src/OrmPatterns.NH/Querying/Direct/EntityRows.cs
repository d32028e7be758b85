using System.Data.Common;
using NHibernate.Collection;
using NHibernate.Event;
using NHibernate.Loader;
using NHibernate.Persister.Collection;
using NHibernate.Persister.Entity;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>Where the entities and collections of a query stand in its rows.</summary>
internal sealed class EntityLayout(OpenLoader loader, DbDataReader reader)
{
    public OpenLoader Loader { get; } = loader;

    public EntityShape[] Entities { get; } =
    [
        .. loader.EntityPersisters.Select(
            (entity, i) => new EntityShape((AbstractEntityPersister)entity, loader.Entities[i], reader)
        ),
    ];

    public (ICollectionPersister Role, ICollectionAliases Columns, int Owner, int Key)[] Collections { get; } =
    [
        .. loader.Collections.Select(one =>
            (one.Role, one.Columns, one.Owner, reader.GetOrdinal(one.Columns.SuffixedKeyAliases[0]))
        ),
    ];

    public static bool Suits(OpenLoader loader) =>
        !loader.SelectsValues
        && loader.ResultTypes is [EntityType result]
        && result.GetAssociatedEntityName() == loader.EntityPersisters[0].EntityName
        && Array.TrueForAll(loader.EntityPersisters, EntityShape.Suits)
        && loader.Fetched.All(reference =>
            reference is ManyToOneType { IsNullable: false, IsReferenceToPrimaryKey: true }
        )
        && loader.Collections.All(one =>
            one is { Owner: >= 0, Role: { HasCache: false, CollectionType.UseLHSPrimaryKey: true } }
            && one.Role.IndexType?.IsAssociationType != true
            && EntityShape.StaysUnloaded(
                one.Role.ElementType is ComponentType ? one.Role.ElementType : one.Role.KeyType,
                loader.Factory
            )
        );
}

/// <summary>The entities of one run of a direct query.</summary>
internal sealed class EntityRows(EntityLayout layout, RowCursor row)
{
    private readonly List<UnfinishedEntity> _unfinished = [];
    private readonly (object? Id, object? Entity)[] _last = new (object?, object?)[layout.Entities.Length];
    private readonly (object? Owner, IPersistentCollection? Items)[] _filling =
        layout.Collections.Length == 0 ? [] : new (object?, IPersistentCollection?)[layout.Collections.Length];

    /// <summary>Reads all that the row has, and returns its root entity.</summary>
    public object Read()
    {
        for (var i = 0; i < _last.Length; i++)
        {
            // An owner stands in the row of each of its children.
            var id = layout.Entities[i].Id.Resolve(row);
            if (id is not (ValueType or string) || !id.Equals(_last[i].Id))
            {
                _last[i] = (id, id is null ? null : layout.Entities[i].Read(row, id, _unfinished));
            }
        }

        for (var i = 0; i < _filling.Length; i++)
        {
            ReadElement(i);
        }

        return _last[0].Entity!;
    }

    /// <summary>To be called when the reader is closed, since a setter or a listener may send a statement.</summary>
    public void Finish()
    {
        var last = default((IType?, object?, object?));
        foreach (var loading in _unfinished)
        {
            loading.Shape.Finish((IEventSource)row.Session, loading, ref last);
        }

        if (_filling.Length > 0)
        {
            layout.Loader.InitializeEntitiesAndCollections(
                hydratedObjects: null,
                row.Reader,
                row.Session,
                readOnly: false,
                cacheBatcher: null
            );
        }
    }

    private void ReadElement(int collection)
    {
        var (role, columns, place, key) = layout.Collections[collection];
        if (_last[place] is not ({ } id, { } owner))
        {
            return;
        }

        // There is none to fill where the session has loaded it before.
        if (owner != _filling[collection].Owner)
        {
            _filling[collection] = (
                owner,
                row.Session.PersistenceContext.LoadContexts.GetCollectionLoadContext(row.Reader)
                    .GetLoadingCollection(role, id)
            );
        }

        if (_filling[collection].Items is { } items && !row.Reader.IsDBNull(key))
        {
            items.ReadFrom(row.Reader, role, columns, row.Session.PersistenceContext.Unproxy(owner));
        }
    }
}
