using NHibernate;
using NHibernate.Collection;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>The entities of one run of a statement that is read directly.</summary>
internal sealed class EntityRows(RowLayout layout, EntityShape[] shapes, RowCursor row)
{
    private readonly List<UnfinishedEntity> _unfinished = [];
    private readonly (object? Id, object? Entity)[] _last = new (object?, object?)[shapes.Length];
    private readonly (object? Owner, IPersistentCollection? Items)[] _filling =
        layout.Collections.Count == 0 ? [] : new (object?, IPersistentCollection?)[layout.Collections.Count];

    /// <summary>The entity at a place of the current row.</summary>
    public object? this[int place] => _last[place].Entity;

    /// <summary>Whether each entity and collection is whole from the rows, with no further statement and no cache.</summary>
    public static bool CanRead(RowLayout layout, ISessionFactoryImplementor factory) =>
        layout.Entities.TrueForAll(place =>
            place.Lock == LockMode.None
            && EntityShape.Suits(place.Persister)
            && place.Owner?.Reference is null or ManyToOneType { IsNullable: false, IsReferenceToPrimaryKey: true }
        )
        && layout.Collections.TrueForAll(place =>
            place.Role is { HasCache: false, IsArray: false, CollectionType.UseLHSPrimaryKey: true }
            && place.Role.IndexType?.IsAssociationType != true
            && EntityShape.StaysUnloaded(
                place.Role.ElementType is ComponentType ? place.Role.ElementType : place.Role.KeyType,
                factory
            )
        );

    public void Read()
    {
        for (var i = 0; i < _last.Length; i++)
        {
            // An owner stands in the row of each of its children.
            var id = shapes[i].Id.Resolve(row);
            if (id is not (ValueType or string) || !id.Equals(_last[i].Id))
            {
                _last[i] = (id, id is null ? null : shapes[i].Read(row, id, _unfinished));
            }
        }

        for (var i = 0; i < _filling.Length; i++)
        {
            ReadElement(i);
        }
    }

    /// <summary>To be called when the reader is closed, since a setter or a listener may send a statement.</summary>
    public void Finish()
    {
        var last = default((IType?, object?, object?));
        foreach (var loading in _unfinished)
        {
            loading.Shape.Finish((IEventSource)row.Session, loading, ref last);
        }
    }

    private void ReadElement(int collection)
    {
        var place = layout.Collections[collection];
        if (_last[place.Owner] is not ({ } id, { } owner))
        {
            return;
        }

        // There is none to fill where the session has loaded it before.
        if (owner != _filling[collection].Owner)
        {
            var loading = row.Session.PersistenceContext.LoadContexts.GetCollectionLoadContext(row.Reader);
            _filling[collection] = (owner, loading.GetLoadingCollection(place.Role, id));
        }

        if (
            _filling[collection].Items is { } items
            && !row.Reader.IsDBNull(row.Reader.GetOrdinal(place.SuffixedKeyAliases[0]))
        )
        {
            items.ReadFrom(row.Reader, place.Role, place, row.Session.PersistenceContext.Unproxy(owner));
        }
    }
}
