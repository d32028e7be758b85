using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Event.Default;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// Raises the load events for the entities of one statement. NHibernate's default listeners are skipped where they
/// would do nothing.
/// </summary>
internal struct LoadEvents(IEventSource session)
{
    // The default listener only calls the interceptor.
    private readonly bool _hasCustomPreLoad =
        session.Listeners.PreLoadEventListeners is not [var only]
        || only.GetType() != typeof(DefaultPreLoadEventListener);

    // The default listener only calls ILifecycle.
    private readonly bool _hasCustomPostLoad =
        session.Listeners.PostLoadEventListeners is not [var only]
        || only.GetType() != typeof(DefaultPostLoadEventListener);
    private PreLoadEvent? _preLoad;
    private PostLoadEvent? _postLoad;

    public void BeforeLoad(object entity, EntityEntry entry)
    {
        var persister = entry.Persister;
        if (!_hasCustomPreLoad)
        {
            session.Interceptor.OnLoad(
                entity,
                entry.Id,
                entry.LoadedState,
                persister.PropertyNames,
                persister.PropertyTypes
            );
            return;
        }

        _preLoad ??= new PreLoadEvent(session);
        _preLoad.Entity = entity;
        _preLoad.State = entry.LoadedState;
        _preLoad.Id = entry.Id;
        _preLoad.Persister = persister;
        foreach (var listener in session.Listeners.PreLoadEventListeners)
        {
            listener.OnPreLoad(_preLoad);
        }
    }

    public void AfterLoad(object entity, EntityEntry entry)
    {
        if (!_hasCustomPostLoad && !entry.Persister.ImplementsLifecycle)
        {
            return;
        }

        _postLoad ??= new PostLoadEvent(session);
        _postLoad.Entity = entity;
        _postLoad.Id = entry.Id;
        _postLoad.Persister = entry.Persister;
        foreach (var listener in session.Listeners.PostLoadEventListeners)
        {
            listener.OnPostLoad(_postLoad);
        }
    }
}
