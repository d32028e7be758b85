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

/// <summary>
/// Wraps NHibernate's listeners, to tell a capture which association a statement loads, and which ids were generated.
/// </summary>
internal sealed class LoadWatcher(ILoadEventListener[] loads, IInitializeCollectionEventListener[] collections)
    : ILoadEventListener,
        IInitializeCollectionEventListener,
        IPostInsertEventListener
{
    private ILoadEventListener[] Loads => loads;

    public static void Install(Configuration configuration)
    {
        var listeners = configuration.EventListeners;
        var watcher = new LoadWatcher(listeners.LoadEventListeners, listeners.InitializeCollectionEventListeners);
        listeners.LoadEventListeners = [watcher];
        listeners.InitializeCollectionEventListeners = [watcher];
        listeners.PostInsertEventListeners = [watcher, .. listeners.PostInsertEventListeners];
    }

    /// <summary>Whether the application has no load listener.</summary>
    public static bool HasOnlyTheDefault(EventListeners listeners) =>
        listeners.LoadEventListeners is [LoadWatcher watcher]
        && Array.TrueForAll(watcher.Loads, listener => listener.GetType().Assembly == typeof(LoadWatcher).Assembly);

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
        if (!@event.Persister.IsIdentifierAssignedByInsert)
        {
            return;
        }

        for (var capture = SqlLog.Current; capture is not null; capture = capture.Outer)
        {
            capture.RecordGeneratedId(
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

    private static StatementCause? CauseOf(LoadEvent load, LoadType type)
    {
        var isProxy = type == LoadEventListener.ImmediateLoad;
        var isReference =
            isProxy || type == LoadEventListener.InternalLoadEager || type == LoadEventListener.InternalLoadNullable;
        return isReference && SqlLog.Current is not null ? CauseOf(load, isProxy) : null;
    }

    private static StatementCause CauseOf(LoadEvent load, bool isProxy) => new(() => ReferenceTo(load, isProxy));

    /// <summary>
    /// Names the member that a load is for. A proxy is looked for in the loaded entities, and an eager reference in
    /// those that are still being loaded.
    /// </summary>
    private static string? ReferenceTo(LoadEvent load, bool isProxy)
    {
        foreach (DictionaryEntry pair in load.Session.PersistenceContext.EntityEntries)
        {
            var entry = (EntityEntry)pair.Value!;
            var isLoading = entry.Status == Status.Loading;
            if (isLoading == isProxy)
            {
                continue;
            }

            var persister = entry.Persister;
            for (var i = 0; i < persister.PropertyTypes.Length; i++)
            {
                if (
                    persister.PropertyTypes[i] is not EntityType reference
                    || reference.GetAssociatedEntityName() != load.EntityClassName
                )
                {
                    continue;
                }

                var id = isProxy ? IdOfProxy(persister.GetPropertyValue(pair.Key, i)) : entry.LoadedState?[i];
                if (id is not null && id.Equals(load.EntityId))
                {
                    return $"{Names.Short(entry.EntityName)}.{persister.PropertyNames[i]}";
                }
            }
        }

        return null;
    }

    private static object? IdOfProxy(object? value) => (value as INHibernateProxy)?.HibernateLazyInitializer.Identifier;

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
        foreach (var listener in collections)
        {
            listener.OnInitializeCollection(load);
        }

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
