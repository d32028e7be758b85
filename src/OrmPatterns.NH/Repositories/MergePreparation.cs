using NHibernate;
using NHibernate.Engine;
using NHibernate.Persister.Entity;
using NHibernate.Type;
using OrmPatterns.NH.Diagnostics.Logging;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Repositories;

/// <summary>
/// Prepares the merge of a detached graph. It loads the stored collections, whose elements NHibernate would first read
/// one by one, and reports what the merge could not store.
/// </summary>
internal sealed class MergePreparation(QueryContext context)
{
    private readonly HashSet<object> _visited = new(ReferenceEqualityComparer.Instance);
    private readonly Queue<(IEntityPersister Persister, object Given, object Stored)> _pending = new();

    private ISessionImplementor Session => context.Session;

    public async ValueTask RunAsync(IEntityPersister root, object graph)
    {
        Visit(root, graph);
        while (_pending.TryDequeue(out var next))
        {
            for (var i = 0; i < next.Persister.PropertyTypes.Length; i++)
            {
                if (next.Persister.PropertyTypes[i] is CollectionType)
                {
                    await PrepareCollectionAsync(next.Persister, i, next.Given, next.Stored).ConfigureAwait(false);
                }
            }
        }
    }

    private static string NameOf(IEntityPersister owner, int index) =>
        $"{Names.Short(owner.EntityName)}.{owner.PropertyNames[index]}";

    private async ValueTask PrepareCollectionAsync(IEntityPersister owner, int index, object given, object stored)
    {
        var type = (CollectionType)owner.PropertyTypes[index];
        var cascade = owner.PropertyCascadeStyles[index];
        var collection = owner.GetPropertyValue(given, index);

        // NHibernate would fail at the flush, with a message about a collection that is no longer referenced.
        if (collection is null && cascade.HasOrphanDelete)
        {
            throw new HibernateException(
                $"{NameOf(owner, index)} is null, and deletes orphans. "
                    + "Give it an empty collection to delete the children, or load the entity and change that to keep them."
            );
        }

        if (
            collection is null
            || !NHibernateUtil.IsInitialized(collection)
            || type.GetElementType(Session.Factory) is not EntityType elementType
            || owner.GetPropertyValue(stored, index) is not { } target
        )
        {
            return;
        }

        await context.InitializeAsync(target).ConfigureAwait(false);
        var persister = Session.Factory.GetEntityPersister(elementType.GetAssociatedEntityName());
        var elements = type.GetElementsIterator(collection, Session).OfType<object>().ToList();
        if (cascade.DoCascade(CascadingAction.Merge))
        {
            elements.ForEach(element => Visit(persister, element));
        }
        else if (
            cascade.DoCascade(CascadingAction.SaveUpdate) && elements.Exists(element => IsEdited(persister, element))
        )
        {
            context.Connection.Source.Log.Library.MappingMayLoseData(
                $"SaveAsync does not store the changes to the elements of {NameOf(owner, index)}, which cascades saves but not merges. Add Cascade.Merge() to its map."
            );
        }
    }

    /// <summary>Whether the element is new, or differs from its stored row in a plain member.</summary>
    private bool IsEdited(IEntityPersister persister, object element)
    {
        if (PairOf(persister, element) is not var (actual, given, stored))
        {
            return ForeignKeys.IsTransientFast(persister.EntityName, element, Session) == true;
        }

        return actual
            .PropertyTypes.Index()
            .Where(member =>
                member.Item is NullableType
                && actual.PropertyCheckability[member.Index]
                && !actual.PropertyLaziness[member.Index]
            )
            .Any(member =>
                !member.Item.IsEqual(
                    actual.GetPropertyValue(given, member.Index),
                    actual.GetPropertyValue(stored, member.Index)
                )
            );
    }

    private void Visit(IEntityPersister persister, object element)
    {
        if (PairOf(persister, element) is { } pair && _visited.Add(pair.Given))
        {
            _pending.Enqueue(pair);
        }
    }

    /// <summary>An entity of the graph with the session's own object of its row. Null if the session has none.</summary>
    private (IEntityPersister Persister, object Given, object Stored)? PairOf(
        IEntityPersister persister,
        object element
    )
    {
        if (!NHibernateUtil.IsInitialized(element))
        {
            return null;
        }

        var given = Proxies.Unwrap(element);
        if (!persister.IsInstance(given) || persister.GetIdentifier(given) is not { } id)
        {
            return null;
        }

        var stored = Session.PersistenceContext.GetEntity(Session.GenerateEntityKey(id, persister));
        return stored?.GetType() == given.GetType()
            ? (Session.PersistenceContext.GetEntry(stored).Persister, given, stored)
            : null;
    }
}
