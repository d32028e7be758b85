using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Event.Default;

namespace OrmPatterns.NH.Querying;

/// <summary>Tells the listeners of each entity of one statement. NHibernate's own are skipped where they would do nothing.</summary>
internal struct LoadEvents(IEventSource session)
{
    // The default listener only calls the interceptor.
    private readonly bool _hasOwnPreLoad =
        session.Listeners.PreLoadEventListeners is not [var only]
        || only.GetType() != typeof(DefaultPreLoadEventListener);

    // The default listener only calls ILifecycle.
    private readonly bool _hasOwnPostLoad =
        session.Listeners.PostLoadEventListeners is not [var only]
        || only.GetType() != typeof(DefaultPostLoadEventListener);
    private PreLoadEvent? _before;
    private PostLoadEvent? _after;

    public void BeforeLoad(object entity, EntityEntry entry)
    {
        var persister = entry.Persister;
        if (!_hasOwnPreLoad)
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

        _before ??= new PreLoadEvent(session);
        _before.Entity = entity;
        _before.State = entry.LoadedState;
        _before.Id = entry.Id;
        _before.Persister = persister;
        foreach (var listener in session.Listeners.PreLoadEventListeners)
        {
            listener.OnPreLoad(_before);
        }
    }

    public void AfterLoad(object entity, EntityEntry entry)
    {
        if (!_hasOwnPostLoad && !entry.Persister.ImplementsLifecycle)
        {
            return;
        }

        _after ??= new PostLoadEvent(session);
        _after.Entity = entity;
        _after.Id = entry.Id;
        _after.Persister = entry.Persister;
        foreach (var listener in session.Listeners.PostLoadEventListeners)
        {
            listener.OnPostLoad(_after);
        }
    }
}
