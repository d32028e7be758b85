using NHibernate;
using NHibernate.Collection;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Querying;

/// <summary>The entities and collections of one run of a statement that is read directly.</summary>
internal sealed class EntityRows(RowLayout layout, EntityReader[] readers, RowCursor row)
{
    private readonly List<UnfinishedEntity> _unfinished = [];
    private readonly (object? Id, object? Entity)[] _current = new (object?, object?)[readers.Length];
    private readonly LoadingCollection[] _collections =
        layout.Collections.Count == 0 ? [] : new LoadingCollection[layout.Collections.Count];

    /// <summary>The entity at a place of the current row.</summary>
    public object? this[int place] => _current[place].Entity;

    /// <summary>The entities that wait for the second phase of their load.</summary>
    public List<object> Unfinished => _unfinished.ConvertAll(loading => loading.Entity);

    /// <summary>Whether the rows can be read without a further statement while the reader is open.</summary>
    public static bool CanRead(RowLayout layout, ISessionFactoryImplementor factory) =>
        layout.Entities.TrueForAll(place =>
            place.Lock == LockMode.None
            && place.LazyProperties.Count == 0
            && EntityReader.CanRead(place.Entity)
            && place.Owner?.Reference.RHSUniqueKeyPropertyName is null
        )
        && layout.Collections.TrueForAll(place =>
            place.Role.CollectionType.UseLHSPrimaryKey
            && place.Role.IndexType?.IsAssociationType != true
            && EntityReader.StaysUnloaded(
                place.Role.ElementType is ComponentType ? place.Role.ElementType : place.Role.KeyType,
                factory
            )
        );

    public void Read()
    {
        for (var i = 0; i < _current.Length; i++)
        {
            ReadEntity(i);
        }

        for (var i = 0; i < _collections.Length; i++)
        {
            ReadElement(layout.Collections[i], ref _collections[i]);
        }
    }

    /// <summary>
    /// Runs the second phase of the load for self-contained entities. Call it after the reader is closed, since a
    /// setter or a listener may send a statement.
    /// </summary>
    public void Finish()
    {
        var session = (IEventSource)row.Session;
        var events = new LoadEvents(session);
        var last = default(ResolvedReference);
        foreach (ref readonly var loading in System.Runtime.InteropServices.CollectionsMarshal.AsSpan(_unfinished))
        {
            loading.Shape.Finish(session, loading, ref events, ref last);
        }
    }

    private void ReadEntity(int place)
    {
        // The stored id may differ from the one that was asked for, as under a collation that ignores case.
        var id = (place == 0 ? row.Arguments.AskedId : null) ?? readers[place].Id.Resolve(row);
        if (id is null)
        {
            _current[place] = default;
            MarkAsMissing(layout.Entities[place]);
        }
        else if (id is not (ValueType or string) || !id.Equals(_current[place].Id))
        {
            // An owner stands in the row of each of its children, and is looked up once.
            _current[place] = (id, readers[place].Read(row, id, _unfinished));
        }
    }

    /// <summary>Spares NHibernate a statement to find out that a joined row does not exist.</summary>
    private void MarkAsMissing(EntityColumnNames place)
    {
        if (
            place.Owner is (>= 0 and var owner, { IsNullable: true, PropertyName: { } member })
            && _current[owner].Id is { } id
        )
        {
            row.Session.PersistenceContext.AddNullProperty(new EntityKey(id, layout.Entities[owner].Persister), member);
        }
    }

    private void ReadElement(CollectionColumnNames place, ref LoadingCollection collection)
    {
        var context = row.Session.PersistenceContext;
        collection.KeyColumn ??= new ColumnReader(place.Role.KeyType, place.SuffixedKeyAliases, row.Reader);
        var storedKey = collection.KeyColumn.Resolve(row);
        var key = place.Owner < 0 ? storedKey : _current[place.Owner].Id;
        if (key is null)
        {
            return;
        }

        if (!ReferenceEquals(key, collection.Key) && (key is not (ValueType or string) || !key.Equals(collection.Key)))
        {
            collection.Key = key;
            collection.Owner =
                place.Owner < 0
                    ? context.GetCollectionOwner(key, place.Role)
                    : Proxies.Unwrap(_current[place.Owner].Entity!);
            collection.Items = context
                .LoadContexts.GetCollectionLoadContext(row.Reader)
                .GetLoadingCollection(place.Role, key);
        }

        // Items is null if the session has loaded the collection before.
        if (collection.Items is not null && storedKey is not null)
        {
            collection.Items.ReadFrom(row.Reader, place.Role, place, collection.Owner);
        }
    }

    /// <summary>The collection that the last row belonged to.</summary>
    private record struct LoadingCollection(
        ColumnReader? KeyColumn,
        object? Key,
        object? Owner,
        IPersistentCollection? Items
    );
}
