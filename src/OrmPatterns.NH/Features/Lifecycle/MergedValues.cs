using System.Collections;
using NHibernate;
using NHibernate.Event;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Lifecycle;

/// <summary>A merge copies every member, also those that no update will write. The merged entity gets the stored ones back.</summary>
internal sealed class MergedValues(EntityHooks hooks) : IMergeEventListener
{
    public static void Install(MappingModel model)
    {
        var all = model.Configuration.EventListeners;
        all.MergeEventListeners = [.. all.MergeEventListeners, new MergedValues(EntityHooks.Of(model))];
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

        for (var i = 0; entry.ExistsInDatabase && entity != @event.Entity && i < stored.Length; i++)
        {
            var type = persister.PropertyTypes[i];
            if (
                persister.PropertyInsertability[i]
                && !persister.PropertyUpdateability[i]
                && !persister.PropertyLaziness[i]
                && type is NullableType or CustomType
            )
            {
                persister.SetPropertyValue(entity, i, stored[i]);
            }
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
}
