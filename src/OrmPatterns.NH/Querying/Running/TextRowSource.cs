using System.Collections;
using System.Data;
using System.Data.Common;
using NHibernate;
using NHibernate.Engine;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Querying;

/// <summary>The values of a row as the database gave them. The names are shared by all rows of the result.</summary>
internal sealed record RawRow(string[] Names, object?[] Values);

/// <summary>A query in HQL or SQL. Only its text is known, so sort keys, a lock and a total are added to that.</summary>
internal sealed record TextRowSource(string Name, Func<ISessionImplementor, IQuery> Create) : RowQuery(Name)
{
    /// <summary>Turns a row of the query into a result.</summary>
    public Func<object?, object?>? Convert { get; init; }

    public FetchTree? Fetch { get; init; }

    /// <summary>Whether a limit can be added, as the text has none of its own.</summary>
    public bool TakesLimit { get; init; } = true;

    public Func<SelectText, IReadOnlyList<string>>? LastSortKeys { get; init; }

    /// <summary>Whether each row is a <see cref="RawRow"/> rather than what NHibernate makes of it.</summary>
    public bool ReadsRawRows { get; init; }

    public static DbDataReader NoRows() => new DataTable().CreateDataReader();

    public override async ValueTask<ResultBatch<T>> ReadAsync<T>(
        QueryContext context,
        RowRange range,
        int keep,
        CommandInterceptor? open = null
    )
    {
        var statement = Create(context.Session);
        if (range.Limit is int limit && TakesLimit)
        {
            statement = statement.SetMaxResults(limit);
        }

        if (range.Offset > 0)
        {
            statement = statement.SetFirstResult(range.Offset);
        }

        var loadedBefore = Lock is null ? [] : EntityLock.LoadedEntities(context);

        // The count could differ from the rows that are left once they are locked.
        var wantsTotal = range.CountsAll && Lock is null;
        TotalReader? totalReader = null;
        var isEdited = open is not null || wantsTotal || Lock is not null || LastSortKeys is not null || ReadsRawRows;
        var rows = isEdited
            ? await RowsAsync(context, statement, OpenAsync).ConfigureAwait(false)
            : await context.ListAsync(statement).ConfigureAwait(false);

        var results = rows.Cast<object?>()
            .Take(keep)
            .Select(row => (T)(Convert is null ? row : Convert(row))!)
            .ToList();
        if (Lock is not null)
        {
            await Lock.CompleteAsync(context, results, loadedBefore).ConfigureAwait(false);
        }

        if (Fetch is not null)
        {
            await new FetchLoader(context, QueryOptions.None)
                .LoadAsync(Fetch, results.Cast<object?>(), isJoined: false)
                .ConfigureAwait(false);
        }

        return new ResultBatch<T>(results, rows.Count, totalReader?.Total);

        async ValueTask<DbDataReader> OpenAsync(ManagedCommand command)
        {
            command.CommandText = AddOrderAndLock(command.CommandText, context.Session.Factory.Dialect);
            if (open is not null)
            {
                return await open(command).ConfigureAwait(false);
            }

            var withTotal = wantsTotal ? new SelectText(command.CommandText).WithTotal() : null;
            var reader = await context.QueryAsync(command, withTotal ?? command.CommandText).ConfigureAwait(false);
            if (withTotal is null)
            {
                return reader;
            }

            totalReader = new TotalReader(reader);
            return totalReader;
        }
    }

    public override async ValueTask<long> CountAsync(QueryContext context)
    {
        var total = 0L;
        await context
            .ListAsync(Create(context.Session), async command =>
            {
                using var rows = await context
                    .QueryAsync(command, new SelectText(command.CommandText).Count())
                    .ConfigureAwait(false);
                total = await context.ReadAsync(rows).ConfigureAwait(false) ? rows.GetInt64(0) : 0;
                return NoRows();
            })
            .ConfigureAwait(false);
        return total;
    }

    /// <summary>The SQL with the sort keys and the lock that NHibernate does not know of.</summary>
    private string AddOrderAndLock(string sql, NHibernate.Dialect.Dialect dialect)
    {
        if (LastSortKeys is not null)
        {
            var text = new SelectText(sql);
            sql = text.ThenBy(LastSortKeys(text));
        }

        if (Lock is null)
        {
            return sql;
        }

        // Only the root table is locked, as a database cannot lock the nullable side of a join.
        var alias = new SelectText(sql).AliasOf(Lock.Entity.Persister.RootTableName);
        if (Lock.Mode == LockMode.UpgradeNoWait)
        {
            return sql + (alias is null ? dialect.ForUpdateNowaitString : dialect.GetForUpdateNowaitString(alias));
        }

        var skip = Lock.SkipsLocked ? QueryCatalog.Of(Lock.Entity.Factory).Database.Syntax.SkipLocked : "";
        return sql + (alias is null ? dialect.ForUpdateString : dialect.GetForUpdateString(alias)) + skip;
    }

    private async ValueTask<IList> RowsAsync(QueryContext context, IQuery statement, CommandInterceptor open)
    {
        if (!ReadsRawRows)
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

    /// <summary>Hides the count that was added as the last column, and notes its value.</summary>
    private sealed class TotalReader(DbDataReader inner) : ForwardingReader(inner)
    {
        public long? Total { get; private set; }

        public override int FieldCount => Inner.FieldCount - 1;

        public override bool Read() => CaptureTotal(Inner.Read());

        public override async Task<bool> ReadAsync(CancellationToken cancellationToken) =>
            CaptureTotal(await Inner.ReadAsync(cancellationToken).ConfigureAwait(false));

        private bool CaptureTotal(bool hasRow)
        {
            if (hasRow)
            {
                Total ??= Inner.GetInt64(FieldCount);
            }

            return hasRow;
        }
    }
}
