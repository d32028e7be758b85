using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Mapping;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Associations;

/// <summary>
/// Evicts a cached entity when the other side of its one-to-one comes, goes or moves. The cache holds that side's id,
/// and NHibernate does not renew it, since the entity's own row is unchanged.
/// </summary>
internal sealed class CachedOneToOnes(List<CachedOneToOnes.Association> associations)
    : IPostInsertEventListener,
        IPostUpdateEventListener,
        IPostDeleteEventListener
{
    public static void Install(MappingModel model)
    {
        var associations = model
            .Configuration.ClassMappings.Where(owner => owner.RootClazz.CacheConcurrencyStrategy is not null)
            .SelectMany(owner => owner.PropertyIterator.Select(property => AssociationOf(model, owner, property.Value)))
            .OfType<Association>()
            .ToList();
        if (associations.Count == 0)
        {
            return;
        }

        var listener = new CachedOneToOnes(associations);
        var listeners = model.Configuration.EventListeners;
        listeners.PostInsertEventListeners = [.. listeners.PostInsertEventListeners, listener];
        listeners.PostUpdateEventListeners = [.. listeners.PostUpdateEventListeners, listener];
        listeners.PostDeleteEventListeners = [.. listeners.PostDeleteEventListeners, listener];
    }

    public void OnPostInsert(PostInsertEvent @event) => RowChanged(@event, before: null, @event.State);

    public void OnPostUpdate(PostUpdateEvent @event) => RowChanged(@event, @event.OldState, @event.State);

    public void OnPostDelete(PostDeleteEvent @event) => RowChanged(@event, @event.DeletedState, after: null);

    public Task OnPostInsertAsync(PostInsertEvent @event, CancellationToken cancellationToken) =>
        Synchronous.AsTask(OnPostInsert, @event);

    public Task OnPostUpdateAsync(PostUpdateEvent @event, CancellationToken cancellationToken) =>
        Synchronous.AsTask(OnPostUpdate, @event);

    public Task OnPostDeleteAsync(PostDeleteEvent @event, CancellationToken cancellationToken) =>
        Synchronous.AsTask(OnPostDelete, @event);

    private static Association? AssociationOf(MappingModel model, PersistentClass owner, IValue value)
    {
        if (
            value is not OneToOne { IsConstrained: false, HasFormula: false } oneToOne
            || model.Configuration.GetClassMapping(oneToOne.ReferencedEntityName)
                is not { MappedClass: { } type } target
        )
        {
            return null;
        }

        if (oneToOne.ReferencedPropertyName is not { } name)
        {
            return new Association(owner.EntityName, type, Back: null);
        }

        var back = MappedMember.Of(target).FirstOrDefault(member => member.Path == name && member.Value is ManyToOne);
        return back is null ? null : new Association(owner.EntityName, type, back);
    }

    private static object? OwnerIdIn(
        object?[]? state,
        Association association,
        AbstractPostDatabaseOperationEvent change
    )
    {
        if (state is null)
        {
            return null;
        }

        if (association.Back is not { } back)
        {
            return change.Id;
        }

        var owner = back.IsKey ? back.Get(change.Entity) : back.GetFrom(state, change.Persister);
        return ForeignKeys.GetEntityIdentifierIfNotUnsaved(association.Owner, owner, change.Session);
    }

    private void RowChanged(AbstractPostDatabaseOperationEvent change, object?[]? before, object?[]? after)
    {
        var session = change.Session;
        foreach (var association in associations.Where(candidate => candidate.Target.IsInstanceOfType(change.Entity)))
        {
            var owner = session.Factory.GetEntityPersister(association.Owner);
            var from = OwnerIdIn(before, association, change);
            var to = OwnerIdIn(after, association, change);
            if (!owner.HasCache || Equals(from, to))
            {
                continue;
            }

            foreach (var id in new[] { from, to }.OfType<object>())
            {
                CacheEntryEviction.Start(
                    session,
                    owner.Cache,
                    session.GenerateCacheKey(id, owner.IdentifierType, owner.RootEntityName)
                );
            }
        }
    }

    /// <param name="Owner">The name of the cached entity.</param>
    /// <param name="Target">The class of the other side.</param>
    /// <param name="Back">The other side's reference to the owner. Null where both share their id.</param>
    internal sealed record Association(string Owner, Type Target, MappedMember? Back);
}
