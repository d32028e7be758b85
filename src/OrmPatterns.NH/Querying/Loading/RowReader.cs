using System.Collections;
using NHibernate.Engine;
using NHibernate.Impl;
using OrmPatterns.NH.Sessions.Connections;

namespace OrmPatterns.NH.Querying;

/// <summary>Sends one compiled statement, and reads the slots of its rows.</summary>
internal sealed class RowReader(CommandTemplate command, RowLayout layout, ISessionFactoryImplementor factory)
{
    private readonly bool _canRead =
        EntityRows.CanRead(layout, factory)
        && layout.Slots.TrueForAll(slot => slot.Entity is not null || EntityReader.StaysUnloaded(slot.Type, factory));

    private readonly bool _isSelfContained =
        layout.Entities.TrueForAll(place => EntityReader.IsSelfContained(place.Entity))
        && layout.Collections.TrueForAll(place => !place.Role.IsArray);

    private Readers? _readers;

    public CommandTemplate Command => command;

    public RowLayout Layout => layout;

    public RowLoader Loader => field ??= new RowLoader(command, layout, factory);

    /// <summary>Whether rows can be read past NHibernate's loader, since nothing counts or logs what that would do.</summary>
    public static bool MayReadDirectly(ISessionImplementor session) =>
        session is SessionImpl
        && !session.Factory.Statistics.IsStatisticsEnabled
        && session.Factory.Settings.SqlStatementLogger is { LogToStdout: false, IsDebugEnabled: false }
        && session.Connection
            is ManagedConnection { BelongsToUnit: true, Lease.OpenReaders.Count: 0, Runner.NextQueryInterceptor: null };

    public bool CanReadDirectly(ISessionImplementor session, QueryOptions options) =>
        _canRead && options == QueryOptions.None && MayReadDirectly(session);

    /// <param name="context">The call.</param>
    /// <param name="arguments">Its values.</param>
    /// <param name="options">Its options.</param>
    /// <param name="tables">What makes a cached result stale.</param>
    /// <param name="width">The length of each array, which may leave room after the slots.</param>
    public async ValueTask<List<object?[]>> ReadAsync(
        QueryContext context,
        QueryArguments arguments,
        QueryOptions options,
        ISet<string> tables,
        int width
    )
    {
        if (CanReadDirectly(context.Session, options))
        {
            return await ReadDirectlyAsync(context, arguments, row => row.Slots(layout, width)).ConfigureAwait(false);
        }

        var rows = await Loader
            .ListAsync(context, Loader.ParametersFor(arguments, options), tables)
            .ConfigureAwait(false);
        return AsSlots(rows, context.Session, width);
    }

    /// <summary>What the loader has read, as one array for each row.</summary>
    public List<object?[]> AsSlots(IList loaded, ISessionImplementor session, int width)
    {
        var rows = new List<object?[]>(loaded.Count);
        foreach (var item in loaded)
        {
            var row = new object?[width];
            Array.Copy(layout.Slots.Count == 1 ? [item] : (object?[])item!, row, layout.Slots.Count);
            rows.Add(row);
        }

        Subselects.Register(layout, rows, session);
        return rows;
    }

    /// <summary>
    /// Sends the statement and reads its rows without NHibernate's loader, but on the same connection and through the
    /// same checks and log.
    /// </summary>
    public async ValueTask<List<T>> ReadDirectlyAsync<T>(
        QueryContext context,
        QueryArguments arguments,
        Func<RowCursor, T> read
    )
    {
        var results = new List<T>();
        var bound = command.Bind(arguments, context.Connection);
        var isRewritten = command.Intercept(bound, context.Session);
        RowCursor row;
        using (
            var reader = (ManagedReader)
                await context
                    .Connection.Runner.QueryAsync(bound, context.IsAsync, context.CancellationToken)
                    .ConfigureAwait(false)
        )
        {
            command.Return(bound);

            // An interceptor that rewrote the SQL may have moved the columns, so the cached readers do not apply.
            var readers = isRewritten ? ReadersFor(reader) : CachedReadersFor(reader);
            row = new RowCursor(reader, reader.Cells, arguments, readers.Slots);
            if (layout.Entities.Count + layout.Collections.Count > 0)
            {
                row.Entities = new EntityRows(layout, readers.Entities, row);
            }

            if (arguments.CollectionKeys is { } keys)
            {
                Loader.HandleEmptyCollections(keys, reader, context.Session);
            }

            while (
                context.IsAsync
                    ? await reader.ReadAsync(context.CancellationToken).ConfigureAwait(false)
                    : reader.Read()
            )
            {
                row.Entities?.Read();
                results.Add(read(row));
            }
        }

        if (!_isSelfContained)
        {
            await FinishByLoaderAsync(context, row).ConfigureAwait(false);
            return results;
        }

        row.Entities?.Finish();
        if (layout.Collections.Count > 0)
        {
            Loader.InitializeEntitiesAndCollections(
                hydratedObjects: null,
                row.Reader,
                row.Session,
                readOnly: false,
                cacheBatcher: null
            );
        }

        return results;
    }

    private Readers CachedReadersFor(ManagedReader reader)
    {
        _readers ??= ReadersFor(reader);
        return _readers;
    }

    private Readers ReadersFor(ManagedReader reader) =>
        new(
            [.. layout.Slots.Select(slot => new ColumnReader(slot.Type, slot.Names, reader))],
            [.. layout.Entities.Select(place => new EntityReader(place, reader))]
        );

    /// <summary>
    /// Leaves the second phase of the load to NHibernate, which also loads eager associations and fills the
    /// second-level cache.
    /// </summary>
    private async ValueTask FinishByLoaderAsync(QueryContext context, RowCursor row)
    {
        var persistence = row.Session.PersistenceContext;
        var entities = row.Entities!.Unfinished;
        persistence.BeforeLoad();
        try
        {
            await context
                .DoAsync(
                    () =>
                        Loader.InitializeEntitiesAndCollections(
                            entities,
                            row.Reader,
                            row.Session,
                            persistence.DefaultReadOnly,
                            cacheBatcher: null
                        ),
                    token =>
                        Loader.InitializeEntitiesAndCollectionsAsync(
                            entities,
                            row.Reader,
                            row.Session,
                            persistence.DefaultReadOnly,
                            cacheBatcher: null,
                            token
                        )
                )
                .ConfigureAwait(false);
        }
        finally
        {
            persistence.AfterLoad();
        }

        await context
            .DoAsync(persistence.InitializeNonLazyCollections, persistence.InitializeNonLazyCollectionsAsync)
            .ConfigureAwait(false);
    }

    private sealed record Readers(ColumnReader[] Slots, EntityReader[] Entities);
}
