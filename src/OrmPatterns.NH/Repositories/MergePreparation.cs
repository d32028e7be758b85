using NHibernate;
using NHibernate.Engine;
using NHibernate.Persister.Entity;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Repositories;

/// <summary>
/// Loads the stored collections that a merge will go through. NHibernate would load them too, but only after it has
/// read each of their elements with a statement of its own.
/// </summary>
internal sealed class MergePreloader(QueryContext context)
{
    private readonly HashSet<object> _visited = new(ReferenceEqualityComparer.Instance);
    private readonly Queue<(IEntityPersister Persister, object Given, object Stored)> _pending = new();

    public async ValueTask LoadAsync(IEntityPersister root, object graph)
    {
        Visit(root, graph);
        while (_pending.TryDequeue(out var next))
        {
            var (persister, given, stored) = next;
            for (var i = 0; i < persister.PropertyTypes.Length; i++)
            {
                if (persister.PropertyTypes[i] is CollectionType type)
                {
                    var cascades = persister.PropertyCascadeStyles[i].DoCascade(CascadingAction.Merge);
                    await LoadAsync(
                            type,
                            cascades,
                            persister.GetPropertyValue(given, i),
                            persister.GetPropertyValue(stored, i)
                        )
                        .ConfigureAwait(false);
                }
            }
        }
    }

    private async ValueTask LoadAsync(CollectionType type, bool cascades, object? given, object? stored)
    {
        var session = context.Session;
        if (
            given is null
            || stored is null
            || !NHibernateUtil.IsInitialized(given)
            || type.GetElementType(session.Factory) is not EntityType elementType
        )
        {
            return;
        }

        await context.InitializeAsync(stored).ConfigureAwait(false);
        if (!cascades)
        {
            return;
        }

        var persister = session.Factory.GetEntityPersister(elementType.GetAssociatedEntityName());
        foreach (var element in type.GetElementsIterator(given, session).OfType<object>())
        {
            Visit(persister, element);
        }
    }

    /// <summary>Queues an entity of the graph if the session has loaded its row.</summary>
    private void Visit(IEntityPersister persister, object entityOrProxy)
    {
        if (!NHibernateUtil.IsInitialized(entityOrProxy))
        {
            return;
        }

        var given = Proxies.Unwrap(entityOrProxy);
        if (!persister.IsInstance(given) || !_visited.Add(given) || persister.GetIdentifier(given) is not { } id)
        {
            return;
        }

        var entities = context.Session.PersistenceContext;
        var stored = entities.GetEntity(context.Session.GenerateEntityKey(id, persister));
        if (stored?.GetType() == given.GetType())
        {
            _pending.Enqueue((entities.GetEntry(stored).Persister, given, stored));
        }
    }
}
