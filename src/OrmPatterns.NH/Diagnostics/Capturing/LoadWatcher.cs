using System.Collections;
using NHibernate.Cfg;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Persister.Entity;
using NHibernate.Proxy;
using NHibernate.Type;
using OrmPatterns.NH.Diagnostics.Logging;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Diagnostics.Capturing;

/// <summary>Stands around NHibernate's listeners, and tells a capture which association a statement loads, and which ids were generated.</summary>
internal sealed class LoadWatcher(ILoadEventListener[] loads, IInitializeCollectionEventListener[] collections)
    : ILoadEventListener,
        IInitializeCollectionEventListener,
        IPostInsertEventListener
{
    private ILoadEventListener[] Loads => loads;

    public static void Install(Configuration configuration)
    {
        var all = configuration.EventListeners;
        var own = new LoadWatcher(all.LoadEventListeners, all.InitializeCollectionEventListeners);
        all.LoadEventListeners = [own];
        all.InitializeCollectionEventListeners = [own];
        all.PostInsertEventListeners = [own, .. all.PostInsertEventListeners];
    }

    /// <summary>Whether the application has no load listener.</summary>
    public static bool HasOnlyTheDefault(EventListeners all) =>
        all.LoadEventListeners is [LoadWatcher own]
        && Array.TrueForAll(own.Loads, listener => listener.GetType().Assembly == typeof(LoadWatcher).Assembly);

    public void OnLoad(LoadEvent @event, LoadType loadType)
    {
        if (CauseOf(@event, loadType) is { } cause)
        {
            cause.Run(() => Load(@event, loadType));
            return;
        }

        Load(@event, loadType);
    }

    public Task OnLoadAsync(LoadEvent @event, LoadType loadType, CancellationToken cancellationToken) =>
        CauseOf(@event, loadType)?.Run(() => LoadAsync(@event, loadType, cancellationToken))
        ?? LoadAsync(@event, loadType, cancellationToken);

    public void OnInitializeCollection(InitializeCollectionEvent @event) =>
        _ = CauseOf(@event)?.Run(() => Initialize(@event)) ?? Initialize(@event);

    public Task OnInitializeCollectionAsync(InitializeCollectionEvent @event, CancellationToken cancellationToken) =>
        CauseOf(@event)?.Run(() => InitializeAsync(@event, cancellationToken))
        ?? InitializeAsync(@event, cancellationToken);

    public void OnPostInsert(PostInsertEvent @event)
    {
        for (
            var capture = @event.Persister.IsIdentifierAssignedByInsert ? SqlLog.Current : null;
            capture is not null;
            capture = capture.Outer
        )
        {
            capture.NoteGeneratedId(
                (@event.Persister as ILockable)?.RootTableName.Replace("\"", "", StringComparison.Ordinal) ?? "",
                ValueHashes.Of(@event.Id)
            );
        }
    }

    public Task OnPostInsertAsync(PostInsertEvent @event, CancellationToken cancellationToken) =>
        Synchronous.AsTask(OnPostInsert, @event);

    private static StatementCause? CauseOf(InitializeCollectionEvent load) =>
        SqlLog.Current is null
            ? null
            : new StatementCause(() =>
                load.Session.PersistenceContext.GetCollectionEntry(load.Collection)?.LoadedPersister is { } role
                    ? StatementSource.MemberOf(role)
                    : null
            );

    private static StatementCause? CauseOf(LoadEvent load, LoadType type) =>
        (
            type == LoadEventListener.ImmediateLoad
            || type == LoadEventListener.InternalLoadEager
            || type == LoadEventListener.InternalLoadNullable
        ) && SqlLog.Current is not null
            ? CauseOf(load, isProxy: type == LoadEventListener.ImmediateLoad)
            : null;

    private static StatementCause CauseOf(LoadEvent load, bool isProxy) => new(() => ReferenceTo(load, isProxy));

    /// <summary>The member of a loaded entity that holds the proxy, or that of an entity which is being loaded and cannot have one.</summary>
    private static string? ReferenceTo(LoadEvent load, bool isProxy)
    {
        foreach (DictionaryEntry pair in load.Session.PersistenceContext.EntityEntries)
        {
            var entry = (EntityEntry)pair.Value!;
            var persister = ((EntityEntry)pair.Value!).Persister;
            for (var i = 0; (entry.Status == Status.Loading) != isProxy && i < persister.PropertyTypes.Length; i++)
            {
                if (
                    persister.PropertyTypes[i] is EntityType reference
                    && reference.GetAssociatedEntityName() == load.EntityClassName
                    && (
                        isProxy
                            ? (persister.GetPropertyValue(pair.Key, i) as INHibernateProxy)
                                ?.HibernateLazyInitializer
                                .Identifier
                            : entry.LoadedState?[i]
                    )
                        is { } id
                    && id.Equals(load.EntityId)
                )
                {
                    return $"{Names.Short(entry.EntityName)}.{persister.PropertyNames[i]}";
                }
            }
        }

        return null;
    }

    private bool Load(LoadEvent load, LoadType type)
    {
        foreach (var listener in loads)
        {
            listener.OnLoad(load, type);
        }

        return true;
    }

    private async Task LoadAsync(LoadEvent load, LoadType type, CancellationToken cancellationToken)
    {
        foreach (var listener in loads)
        {
            await listener.OnLoadAsync(load, type, cancellationToken).ConfigureAwait(false);
        }
    }

    private bool Initialize(InitializeCollectionEvent load)
    {
        Array.ForEach(collections, listener => listener.OnInitializeCollection(load));
        return true;
    }

    private async Task InitializeAsync(InitializeCollectionEvent load, CancellationToken cancellationToken)
    {
        foreach (var listener in collections)
        {
            await listener.OnInitializeCollectionAsync(load, cancellationToken).ConfigureAwait(false);
        }
    }
}
