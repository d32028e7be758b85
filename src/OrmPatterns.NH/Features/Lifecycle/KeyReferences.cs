using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Persister.Entity;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Lifecycle;

/// <summary>
/// Replaces the references in a composite key with the session's own entities. A loaded entity keeps the key that it
/// was asked for by, which could otherwise hold entities of an earlier unit.
/// </summary>
internal sealed class KeyReferences : ILoadEventListener
{
    public static void Install(MappingModel model)
    {
        var entities = model.Configuration.ClassMappings;
        if (entities.Any(entity => entity.HasIdentifierProperty && HasReferences(entity.Identifier.Type)))
        {
            var listeners = model.Configuration.EventListeners;
            listeners.LoadEventListeners = [new KeyReferences(), .. listeners.LoadEventListeners];
        }
    }

    /// <summary>Whether the entity's key has references in it.</summary>
    public static bool HasReferences(IEntityPersister persister) =>
        persister.HasIdentifierProperty && HasReferences(persister.IdentifierType);

    public static object Attach(object id, IEntityPersister persister, IEventSource session) =>
        Attach(id, persister.IdentifierType, session)!;

    public void OnLoad(LoadEvent @event, LoadType loadType)
    {
        if (
            (loadType == LoadEventListener.Get || loadType == LoadEventListener.Load)
            && @event.InstanceToLoad is null
            && @event.Session.Factory.TryGetEntityPersister(@event.EntityClassName) is { } persister
            && HasReferences(persister)
        )
        {
            @event.EntityId = Attach(@event.EntityId, persister, @event.Session);
        }
    }

    public Task OnLoadAsync(LoadEvent @event, LoadType loadType, CancellationToken cancellationToken) =>
        Synchronous.AsTask(() => OnLoad(@event, loadType));

    private static object? Attach(object? value, IType type, IEventSource session)
    {
        if (value is not null && type is ComponentType key && HasReferences(key))
        {
            var copy = key.DeepCopy(value, session.Factory);
            key.SetPropertyValues(
                copy,
                [.. key.GetPropertyValues(value).Select((part, i) => Attach(part, key.Subtypes[i], session))]
            );
            return copy;
        }

        if (value is null || type is not EntityType reference || session.Contains(value))
        {
            return value;
        }

        // An entity that is not saved yet is left for NHibernate to deal with.
        if (ForeignKeys.IsTransientFast(reference.GetAssociatedEntityName(), value, session) == true)
        {
            return value;
        }

        return type.Assemble(type.Disassemble(value, session, null), session, null);
    }

    private static bool HasReferences(IType id) =>
        id is ComponentType key && Array.Exists(key.Subtypes, part => part.IsEntityType || HasReferences(part));
}
