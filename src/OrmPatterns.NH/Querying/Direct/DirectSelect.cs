using NHibernate;
using NHibernate.Engine;
using NHibernate.Impl;
using NHibernate.Transform;
using OrmPatterns.NH.Sessions.Connections;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// Runs a kept query past NHibernate's loader, on the same connection and through the same checks and log. It flushes as a query
/// does, and its rows are those that the loader would give.
/// </summary>
internal sealed class DirectSelect(
    KeptCommand command,
    OpenLoader loader,
    ISet<string> tables,
    IResultTransformer? transformer
)
{
    private EntityLayout? _entities;
    private ColumnReader[]? _columns;

    public int Width => loader.SelectsValues ? loader.ResultTypes.Length : 0;

    /// <summary>Whether nothing in the session watches or changes what the loader does.</summary>
    public static bool Suits(ISessionImplementor session) =>
        session
            is SessionImpl
            {
                Interceptor: var interceptor,
                Factory:
                {
                    Statistics.IsStatisticsEnabled: false,
                    Settings: { IsCommentsEnabled: false, SqlStatementLogger: var logger }
                }
            }
        && interceptor == EmptyInterceptor.Instance
        && !logger.LogToStdout
        && !logger.IsDebugEnabled
        && session.IsOpen
        && session.Connection is ManagedConnection { BelongsToUnit: true, Lease.OpenReaders.Count: 0 };

    public static bool Suits(OpenLoader loader) =>
        loader.EntityPersisters.Length > 0
            ? EntityLayout.Suits(loader)
            : loader.SelectsValues
                && Array.TrueForAll(loader.ResultTypes, type =>
                    !type.IsAssociationType && EntityShape.StaysUnloaded(type, loader.Factory)
                );

    /// <param name="context">The call.</param>
    /// <param name="arguments">Its values.</param>
    /// <param name="window">Which rows it wants.</param>
    /// <param name="flushes">Whether pending changes to its tables are sent first.</param>
    /// <param name="record">Makes a result straight from the row, for a query of values.</param>
    public async ValueTask<(List<object?> Rows, long? Total)> RunAsync(
        QueryContext context,
        object?[] arguments,
        Window window,
        bool flushes,
        Func<RowCursor, object>? record = null
    )
    {
        var session = (SessionImpl)context.Session;
        if (flushes && session.FlushMode != FlushMode.Manual)
        {
            _ = context.IsAsync
                ? await session.AutoFlushIfRequiredAsync(tables, context.CancellationToken).ConfigureAwait(false)
                : session.AutoFlushIfRequired(tables);
        }

        var (bound, rows, total) = (command.Bind(arguments, window, context), new List<object?>(), (long?)null);
        EntityRows? entities;
        using (
            var reader = (ManagedReader)
                await context
                    .Connection.Runner.QueryAsync(bound, context.IsAsync, context.CancellationToken)
                    .ConfigureAwait(false)
        )
        {
            command.Return(bound);
            var row = new RowCursor(reader, reader.Cells, session);
            entities = loader.SelectsValues
                ? null
                : new EntityRows(_entities ??= new EntityLayout(loader, reader), row);
            row.Columns = _columns ??= loader.SelectsValues
                ? [.. loader.ResultTypes.Select((type, i) => new ColumnReader(type, loader.ScalarColumns[i], reader))]
                : [];
            while (
                context.IsAsync
                    ? await reader.ReadAsync(context.CancellationToken).ConfigureAwait(false)
                    : reader.Read()
            )
            {
                rows.Add(
                    entities is not null ? entities.Read()
                    : record is not null ? record(row)
                    : ValuesOf(row)
                );
                total ??= command.HasTotal ? reader.GetInt64(reader.FieldCount - 1) : null;
            }
        }

        if (entities is not null)
        {
            // A listener's query must not flush entities that are half loaded.
            using var unflushed = session.SuspendAutoFlush();
            entities.Finish();
        }

        return (entities is null && record is null && transformer is not null ? Transformed(rows) : rows, total);
    }

    private object? ValuesOf(RowCursor row)
    {
        var values = new object?[row.Columns.Length];
        for (var i = 0; i < values.Length; i++)
        {
            values[i] = row.Columns[i].Resolve(row);
        }

        return transformer is null && values is [var only] ? only : values;
    }

    private List<object?> Transformed(List<object?> rows) =>
        loader.GetResultList(rows, transformer) is var results && results == rows ? rows : [.. results.Cast<object?>()];
}
