using System.Collections;
using NHibernate;
using NHibernate.Event;
using NHibernate.Persister.Entity;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Lifecycle;

/// <summary>A merge copies every member, also those that no update will write. The merged entity gets the stored ones back.</summary>
internal sealed class MergedValues(EntityHooks hooks) : IMergeEventListener
{
    public static void Install(MappingModel model)
    {
        var listeners = model.Configuration.EventListeners;
        listeners.MergeEventListeners = [.. listeners.MergeEventListeners, new MergedValues(EntityHooks.Of(model))];
    }

    public void OnMerge(MergeEvent @event)
    {
        var context = @event.Session.PersistenceContext;
        if (@event.Result is null || !NHibernateUtil.IsInitialized(@event.Result))
        {
            return;
        }

        var entity = context.Unproxy(@event.Result);
        if (context.GetEntry(entity) is not { LoadedState: { } stored } entry)
        {
            return;
        }

        // Nobody can have read the version of a row that is not inserted yet.
        var persister = entry.Persister;
        if (persister.IsVersioned && !entry.ExistsInDatabase)
        {
            persister.SetPropertyValue(entity, persister.VersionProperty, stored[persister.VersionProperty]);
        }

        if (entry.ExistsInDatabase && entity != @event.Entity)
        {
            RestoreInsertOnlyValues(persister, entity, stored);
        }

        var merged = new HookContext(@event.Session, persister, entity);
        Array.ForEach(hooks.For(persister), hook => hook.AfterMerge(merged, entry));
        hooks.MergeObservers.ForEach(observer => observer(merged, entry));
    }

    public void OnMerge(MergeEvent @event, IDictionary copiedAlready) => OnMerge(@event);

    public Task OnMergeAsync(MergeEvent @event, CancellationToken cancellationToken) =>
        Synchronous.AsTask(OnMerge, @event);

    public Task OnMergeAsync(MergeEvent @event, IDictionary copiedAlready, CancellationToken cancellationToken) =>
        OnMergeAsync(@event, cancellationToken);

    private static void RestoreInsertOnlyValues(IEntityPersister persister, object entity, object[] stored)
    {
        for (var i = 0; i < stored.Length; i++)
        {
            var isInsertOnly = persister.PropertyInsertability[i] && !persister.PropertyUpdateability[i];
            if (
                isInsertOnly
                && !persister.PropertyLaziness[i]
                && persister.PropertyTypes[i] is NullableType or CustomType
            )
            {
                persister.SetPropertyValue(entity, i, stored[i]);
            }
        }
    }
}
