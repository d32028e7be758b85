using System.Collections;
using System.Data;
using System.Data.Common;
using NHibernate;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Querying;

/// <summary>One execution of a <see cref="RowQuery"/>: finishes its SQL, and turns its rows into results.</summary>
internal sealed class RowSource(QueryContext context, RowQuery query)
{
    public static DbDataReader NoRows() => new DataTable().CreateDataReader();

    public bool NeedsDetour => query.Lock is not null || query.LastSortKeys is not null || query.ReadsRawRows;

    /// <summary>The SQL with the sort keys and the lock that NHibernate does not know of.</summary>
    public string Finish(string sql)
    {
        sql = query.LastSortKeys is { } keys && new SelectText(sql) is var text ? text.ThenBy(keys(text)) : sql;
        if (query.Lock is not { } mode)
        {
            return sql;
        }

        // Only the root table is locked, as a database cannot lock the nullable side of a join.
        var dialect = context.Session.Factory.Dialect;
        return sql
            + (
                new SelectText(sql).AliasOf(query.Entity!.Persister.RootTableName),
                mode == LockMode.UpgradeNoWait
            ) switch
            {
                (null, false) => dialect.ForUpdateString,
                (null, true) => dialect.ForUpdateNowaitString,
                (var alias, false) => dialect.GetForUpdateString(alias),
                (var alias, true) => dialect.GetForUpdateNowaitString(alias),
            };
    }

    /// <summary>Runs the query, on the rows that <paramref name="open"/> gives if there is one.</summary>
    public async ValueTask<IList> RowsAsync(IQuery statement, QueryDetour? open)
    {
        if (open is null)
        {
            return await context.ListAsync(statement).ConfigureAwait(false);
        }

        if (!query.ReadsRawRows)
        {
            return await context.ListAsync(statement, open).ConfigureAwait(false);
        }

        var raw = new List<RawRow>();
        await context
            .ListAsync(statement, async command =>
            {
                using var rows = await open(command).ConfigureAwait(false);
                var names = Enumerable.Range(0, rows.FieldCount).Select(rows.GetName).ToArray();
                while (await context.ReadAsync(rows).ConfigureAwait(false))
                {
                    raw.Add(new RawRow(names, [.. names.Select((_, i) => rows.IsDBNull(i) ? null : rows.GetValue(i))]));
                }

                return NoRows();
            })
            .ConfigureAwait(false);
        return raw;
    }

    public async ValueTask<List<T>> ResultsAsync<T>(
        IList rows,
        int count,
        HashSet<object>? loadedBefore,
        bool areConverted = false
    )
    {
        var (results, convert) = (new List<T>(count), areConverted ? null : query.Convert);
        if (query.Shape is { } shape)
        {
            results.AddRange(
                (
                    await shape(context, rows.Cast<object?>().Take(count).Select(convert ?? (row => row)))
                        .ConfigureAwait(false)
                ).Cast<T>()
            );
        }

        for (var i = 0; query.Shape is null && i < count; i++)
        {
            results.Add((T)(convert is null ? rows[i] : convert(rows[i]))!);
        }

        if (loadedBefore is not null)
        {
            await LockedAsync(results.OfType<object>().Where(query.Entity!.Type.IsInstanceOfType), loadedBefore)
                .ConfigureAwait(false);
        }

        if (query.Fetch is { } fetch)
        {
            await fetch.LoadAsync(context, results.Cast<object?>(), query.FetchIsJoined).ConfigureAwait(false);
        }

        return results;
    }

    /// <summary>For a locking query, the entities that may turn out to be stale.</summary>
    public HashSet<object>? LoadedEntities() =>
        query.Lock is null
            ? null
            : new(context.Session.PersistenceContext.EntitiesByKey.Values, ReferenceEqualityComparer.Instance);

    private async ValueTask LockedAsync(IEnumerable<object> entities, HashSet<object> loadedBefore)
    {
        var session = (ISession)context.Session;
        foreach (var entity in entities)
        {
            if (loadedBefore.Contains(context.Session.PersistenceContext.Unproxy(entity)))
            {
                await context
                    .DoAsync(() => session.Refresh(entity), token => session.RefreshAsync(entity, token))
                    .ConfigureAwait(false);
            }

            if (query.Lock == LockMode.Force && query.Entity!.Persister.IsVersioned)
            {
                await context
                    .DoAsync(
                        () => session.Lock(entity, LockMode.Force),
                        token => session.LockAsync(entity, LockMode.Force, token)
                    )
                    .ConfigureAwait(false);
            }
        }
    }
}

/// <summary>Hides the window count that was added as the last column, and notes its value.</summary>
internal sealed class TotalReader(DbDataReader inner) : ForwardingReader(inner)
{
    public long? Total { get; private set; }

    public override int FieldCount => Inner.FieldCount - 1;

    public override bool Read() => Note(Inner.Read());

    public override async Task<bool> ReadAsync(CancellationToken cancellationToken) =>
        Note(await Inner.ReadAsync(cancellationToken).ConfigureAwait(false));

    private bool Note(bool hasRow)
    {
        Total ??= hasRow ? Inner.GetInt64(FieldCount) : null;
        return hasRow;
    }
}
