using System.Collections;
using System.Data.Common;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Loader;
using NHibernate.Param;
using NHibernate.Persister;
using NHibernate.Persister.Collection;
using NHibernate.Persister.Entity;
using NHibernate.SqlCommand;
using NHibernate.Transform;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// NHibernate's loader for a compiled statement. It can load every mapping, and serves the query cache, statistics, interceptors
/// and futures. Like NHibernate's own, it gives the only slot of a row as itself, and several as an array.
/// </summary>
internal sealed class RowLoader : NHibernate.Loader.Loader
{
    private readonly CommandTemplate _command;
    private readonly RowLayout _layout;

    public RowLoader(CommandTemplate command, RowLayout layout, ISessionFactoryImplementor factory)
        : base(factory)
    {
        _command = command;
        _layout = layout;
        var entities = layout.Entities;
        EntityPersisters = [.. entities.Select(place => place.Persister)];
        EntityAliases = [.. entities];
        EntityFetchLazyProperties =
        [
            .. entities.Select(place => place.LazyProperties.Count == 0 ? null : place.LazyProperties),
        ];
        Owners = [.. entities.Select(place => place.Owner?.Index ?? -1)];
        OwnerAssociationTypes = [.. entities.Select(place => place.Owner?.Reference)];
        CollectionAliases = [.. layout.Collections];
        CollectionOwners = [.. layout.Collections.Select(place => place.Owner)];
        CollectionPersisters =
            layout.Collections.Count == 0 ? null : [.. layout.Collections.Select(place => place.Role)];
        ResultTypes = [.. layout.Slots.Select(slot => slot.Type)];
        IncludeInResultRow = [.. layout.Slots.Select(_ => true)];
        CachePersistersWithCollections(
            Enumerable.Range(0, entities.Count).Where(i => layout.Slots.Exists(slot => slot.Entity == i))
        );
    }

    public override SqlString SqlString => new(_command.Statement.Sql);

    public override string QueryIdentifier => _command.Statement.Sql;

    public override ILoadable[] EntityPersisters { get; }

    protected override IEntityAliases[] EntityAliases { get; }

    protected override ISet<string>?[] EntityFetchLazyProperties { get; }

    protected override int[] Owners { get; }

    protected override EntityType?[] OwnerAssociationTypes { get; }

    protected override ICollectionAliases[] CollectionAliases { get; }

    protected override int[] CollectionOwners { get; }

    protected override ICollectionPersister[]? CollectionPersisters { get; }

    protected override bool[] IncludeInResultRow { get; }

    protected override string[] ResultRowAliases => new string[_layout.Slots.Count];

    /// <summary>The arguments and options of a call, as NHibernate's loader takes them.</summary>
    public QueryParameters ParametersFor(
        QueryArguments arguments,
        QueryOptions options,
        IResultTransformer? finisher = null
    )
    {
        var isCacheable = options.Cacheable && !_command.Statement.WritesOrLocks && MayBeCached();

        // Only the query cache needs these values, to tell calls apart. The command is bound from the arguments.
        var values = isCacheable ? _command.ValuesOf(arguments).ToList() : [];
        return new QueryParameters(
            [.. values.Select(value => value.Type)],
            [.. values.Select(value => value.Value)],
            new Dictionary<string, TypedValue>(),
            lockModes: null,
            new RowSelection { Timeout = options.Timeout ?? RowSelection.NoValue },
            isReadOnlyInitialized: options.ReadOnly is not null,
            readOnly: options.ReadOnly == true,
            isCacheable,
            options.CacheRegion,
            options.Comment,
            collectionKeys: null,
            finisher
        )
        {
            OptionalObject = arguments,
            CacheMode = options.CacheMode,
        };
    }

    public async ValueTask<IList> ListAsync(QueryContext context, QueryParameters parameters, ISet<string> tables) =>
        context.IsAsync
            ? await ListAsync(context.Session, parameters, tables, context.CancellationToken).ConfigureAwait(false)
            : List(context.Session, parameters, tables);

    public override LockMode[] GetLockModes(IDictionary<string, LockMode> lockModes) =>
        [.. _layout.Entities.Select(place => place.Lock)];

    public override ISqlCommand CreateSqlCommand(QueryParameters queryParameters, ISessionImplementor session) =>
        new CompiledCommand(_command, queryParameters);

    /// <summary>Only a future has a transformer. It does all that follows the statement.</summary>
    public override IList GetResultList(IList results, IResultTransformer? resultTransformer) =>
        resultTransformer?.TransformList(results) ?? results;

    /// <summary>
    /// Whether the query cache may hold the results. For an entity that is mapped never to be cached, NHibernate throws
    /// or warns, as its settings say.
    /// </summary>
    private bool MayBeCached()
    {
        var persisters = EntityPersisters
            .OfType<IPersister>()
            .Concat(CollectionPersisters?.OfType<IPersister>() ?? [])
            .ToList();
        var supportsCache = persisters.TrueForAll(persister => persister.SupportsQueryCache);
        return IsCacheable(new QueryParameters { Cacheable = true }, supportsCache, persisters);
    }

    protected override bool UpgradeLocks() => true;

    protected override IResultTransformer? ResolveResultTransformer(IResultTransformer resultTransformer) => null;

    protected override IEnumerable<IParameterSpecification> GetParameterSpecifications() => [];

    protected override DbCommand PrepareQueryCommand(
        QueryParameters queryParameters,
        bool scroll,
        ISessionImplementor session
    ) => new CompiledCommand(_command, queryParameters).Prepare(session);

    protected override Task<DbCommand> PrepareQueryCommandAsync(
        QueryParameters queryParameters,
        bool scroll,
        ISessionImplementor session,
        CancellationToken cancellationToken
    ) => Task.FromResult(PrepareQueryCommand(queryParameters, scroll, session));

    protected override object? GetResultColumnOrRow(
        object[] row,
        IResultTransformer resultTransformer,
        DbDataReader rs,
        ISessionImplementor session
    )
    {
        var values = GetResultRow(row, rs, session);
        return values.Length == 1 ? values[0] : values;
    }

    protected override async Task<object?> GetResultColumnOrRowAsync(
        object[] row,
        IResultTransformer resultTransformer,
        DbDataReader rs,
        ISessionImplementor session,
        CancellationToken cancellationToken
    )
    {
        var values = await GetResultRowAsync(row, rs, session, cancellationToken).ConfigureAwait(false);
        return values.Length == 1 ? values[0] : values;
    }

    protected override object?[] GetResultRow(object[] row, DbDataReader rs, ISessionImplementor session) =>
        [
            .. _layout.Slots.Select(slot =>
                slot.Entity is int entity ? row[entity] : slot.Type.NullSafeGet(rs, slot.Names, session, owner: null)
            ),
        ];

    protected override async Task<object?[]> GetResultRowAsync(
        object[] row,
        DbDataReader rs,
        ISessionImplementor session,
        CancellationToken cancellationToken
    )
    {
        var values = new object?[_layout.Slots.Count];
        foreach (var (i, slot) in _layout.Slots.Index())
        {
            values[i] = slot.Entity is int entity
                ? row[entity]
                : await slot
                    .Type.NullSafeGetAsync(rs, slot.Names, session, owner: null, cancellationToken)
                    .ConfigureAwait(false);
        }

        return values;
    }
}
