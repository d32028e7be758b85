using System.Collections.Concurrent;
using System.Linq.Expressions;
using NHibernate;
using NHibernate.Cfg;
using NHibernate.Collection;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Event.Default;
using NHibernate.Persister.Collection;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// Loads lazy collections with compiled statements. NHibernate writes the SQL of a batch anew each time, and with a filter on it
/// also builds a new loader.
/// </summary>
internal sealed class CollectionLoads : DefaultInitializeCollectionEventListener
{
    private readonly ConcurrentDictionary<ICollectionPersister, PlanVariants<RowReader>?> _plans = new();

    public static void Install(Configuration configuration) =>
        configuration.EventListeners.InitializeCollectionEventListeners = Array.ConvertAll(
            configuration.EventListeners.InitializeCollectionEventListeners,
            listener =>
                listener.GetType() == typeof(DefaultInitializeCollectionEventListener)
                    ? new CollectionLoads()
                    : listener
        );

    public override void OnInitializeCollection(InitializeCollectionEvent @event)
    {
        var context = new QueryContext(@event.Session, IsAsync: false, default);
        if (!TryLoadAsync(context, @event.Collection).GetResultSynchronously())
        {
            base.OnInitializeCollection(@event);
        }
    }

    public override async Task OnInitializeCollectionAsync(
        InitializeCollectionEvent @event,
        CancellationToken cancellationToken
    )
    {
        var context = new QueryContext(@event.Session, IsAsync: true, cancellationToken);
        if (!await TryLoadAsync(context, @event.Collection).ConfigureAwait(false))
        {
            await base.OnInitializeCollectionAsync(@event, cancellationToken).ConfigureAwait(false);
        }
    }

    /// <summary>
    /// The plans that load a collection. Null where NHibernate's load does more than read the collection's rows and the
    /// tables of its elements.
    /// </summary>
    private static PlanVariants<RowReader>? PlansOf(ICollectionPersister persister)
    {
        var catalog = QueryCatalog.Of(persister.Factory);
        var mapping = catalog.Model.Configuration.GetCollectionMapping(persister.Role);
        if (
            mapping is not { LoaderName: null, IsSubselectLoadable: false, ReferencedPropertyName: null }
            || persister is not { HasCache: false, IsArray: false }
            || !EntityReader.IsKnown(persister.GetType())
        )
        {
            return null;
        }

        var role = catalog.Collection(persister.Role);
        var hasPlainElements = mapping.Element switch
        {
            NHibernate.Mapping.OneToMany => EntityReader.LoadsAlone(role.Entity!),
            NHibernate.Mapping.ManyToOne
            {
                FetchMode: FetchMode.Join,
                IsIgnoreNotFound: false,
                ReferencedPropertyName: null
            } reference => EntityReader.LoadsAlone(catalog.Entity(reference.ReferencedEntityName)),
            _ => ColumnReader.IsPlain(persister.ElementType),
        };
        var hasPlainKey = ColumnTemplate.TypesOf(persister.KeyType, persister.Factory).All(OwnerKeys.IsExact);
        return hasPlainElements && hasPlainKey
            ? new PlanVariants<RowReader>(catalog, Expression.Constant(persister.Role), (context, _) =>
                Compile(context, role)
            )
            : null;
    }

    private static RowReader Compile(TranslationContext context, CollectionColumns role)
    {
        var persister = role.Persister;
        var scope = new Scope(context);
        var rows = scope.RowsOf(role, persister.CollectionType.ReturnedClass, persister.Role);
        var query = rows.Query;
        query.Element = rows.Value;
        query.Select.Where.Insert(0, HasOwner(context, rows.OwnerKey));
        query.Select.OrderBy = persister is { HasOrdering: true } or { HasManyToManyOrdering: true } ? query.Order : [];

        var level = new ResultLevel(scope, query, parent: null);
        if (rows.Value is EntityNode element)
        {
            new EntityResults(level).Add(element, mayRepeatRows: false);
        }

        level.Layout.Collections.Add(CollectionColumnNames.Of(persister, owner: -1, rows, level.NameOf));
        return level.Build(QueryCompiler.WritingContextOf(context)).Reader;
    }

    /// <summary>A single key is compared with <c>=</c>, so that a log shows where collections are loaded one by one.</summary>
    private static SqlExpression HasOwner(TranslationContext context, IReadOnlyList<SqlExpression> key)
    {
        if (context.Ask(QueryValue.Of(call => Boxes.Of(call.CollectionKeys!.Length == 1))) is false)
        {
            return Sql.InList([.. key], QueryValue.Of(call => call.Values[0]));
        }

        var parts = key.Select(
            (column, i) => new SqlParameter(QueryValue.Of(call => ((object?[])call.Values[1]!)[i]), column.TypeMapping)
        );
        return References.KeysMatch(key, [.. parts]);
    }

    /// <summary>
    /// In a tree, a batch would also load the collection that holds the owner. If the owner is then deleted, that collection's cascade
    /// would save it again, although the application never read it.
    /// </summary>
    private static void KeepParentOutOfBatch(ISessionImplementor session, ICollectionPersister role, object? owner)
    {
        var persistence = session.PersistenceContext;
        var root = role.OwnerEntityPersister.RootEntityName;
        if (
            role is not IQueryableCollection { IsOneToMany: true } children
            || children.ElementPersister.RootEntityName != root
            || owner is null
            || persistence.GetEntry(owner) is not { LoadedState: { } state } entry
        )
        {
            return;
        }

        foreach (var (type, parent) in entry.Persister.PropertyTypes.Zip(state))
        {
            var isInTree =
                type is NHibernate.Type.EntityType reference
                && session.Factory.GetEntityPersister(reference.GetAssociatedEntityName()).RootEntityName == root;
            if (
                isInTree
                && parent is not null
                && parent != owner
                && role.CollectionType.UseLHSPrimaryKey
                && session.GetContextEntityIdentifier(parent) is { } id
                && persistence.GetCollection(new CollectionKey(role, id)) is { WasInitialized: false } siblings
            )
            {
                persistence.BatchFetchQueue.RemoveBatchLoadableCollection(persistence.GetCollectionEntry(siblings));
            }
        }
    }

    private async ValueTask<bool> TryLoadAsync(QueryContext context, IPersistentCollection collection)
    {
        var session = context.Session;
        var persistence = session.PersistenceContext;
        if (
            collection.WasInitialized
            || persistence.GetCollectionEntry(collection) is not { LoadedPersister: { } role, LoadedKey: { } key }
        )
        {
            return false;
        }

        KeepParentOutOfBatch(session, role, collection.Owner);
        if (
            !RowReader.MayReadDirectly(session)
            || !QueryCatalog.Of(session.Factory).Model.AreOwnFilters(session.EnabledFilters)
            || _plans.GetOrAdd(role, PlansOf) is not { } plans
        )
        {
            return false;
        }

        var keys = Array.FindAll(
            persistence.BatchFetchQueue.GetCollectionBatch(role, key, Math.Max(role.GetBatchSize(), 1)),
            batched => batched is not null
        );
        var parts = new KeyParts(role.KeyType, session.Factory);
        var arguments = new QueryArguments(session, [parts.ListOf(keys.Select(parts.Split)), parts.Split(key)])
        {
            CollectionKeys = keys,
        };
        var reader = plans.For(arguments);
        if (!reader.CanReadDirectly(session, QueryOptions.None))
        {
            return false;
        }

        using var unflushed = ((IEventSource)session).SuspendAutoFlush();
        await reader.ReadDirectlyAsync(context, arguments, static _ => true).ConfigureAwait(false);
        return true;
    }
}
