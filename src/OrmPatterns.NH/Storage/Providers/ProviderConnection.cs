using System.Data.Common;

namespace OrmPatterns.NH.Storage.Providers;

/// <summary>A value on its way to the driver. <c>Source</c> is set where the parameter's own type is to be kept.</summary>
internal readonly record struct Argument(string Name, object Value, DbParameter? Source = null)
{
    /// <summary>
    /// Finds the value of the named argument, or returns null. Arguments are mostly asked for in their order, so the
    /// search starts at <paramref name="next"/>, just after the previous match.
    /// </summary>
    public static object? Find(Argument[] arguments, string name, ref int next)
    {
        for (var tried = 0; tried < arguments.Length; tried++, next++)
        {
            if (next >= arguments.Length)
            {
                next = 0;
            }

            if (arguments[next].Name == name)
            {
                return arguments[next++].Value;
            }
        }

        return null;
    }
}

/// <summary>A statement as it goes to the driver. The timeout is in seconds.</summary>
internal readonly record struct Request(string Sql, Argument[] Arguments, int? Timeout = null)
{
    /// <summary>Whether it is a select that calls nothing unknown, and so can neither write nor leave anything in its transaction.</summary>
    public bool OnlyReads { get; init; }
}

/// <summary>
/// One lent connection. With <c>async</c> false a method blocks and returns a finished task, so that one
/// implementation serves NHibernate's synchronous and asynchronous calls.
/// </summary>
internal abstract class ProviderConnection
{
    public abstract DbConnection Connection { get; }

    /// <summary>Drops the temporary tables that a session outside a transaction has left on the pooled connection.</summary>
    public virtual void DropLeftovers() { }

    public abstract ValueTask<DbDataReader> QueryAsync(
        Request request,
        bool async,
        CancellationToken cancellationToken
    );

    /// <summary>Gives unboxed access to the values of a reader that <see cref="QueryAsync"/> returned.</summary>
    public virtual ICells CellsOf(DbDataReader reader) =>
        throw new NotSupportedException("Only the connections of providers have cells.");

    public abstract ValueTask<int> ExecuteAsync(Request request, bool async, CancellationToken cancellationToken);

    /// <summary>Runs the statements as quickly as the database allows, and returns the rows that each affected.</summary>
    public abstract ValueTask<int[]> ExecuteBatchAsync(
        IReadOnlyList<Request> requests,
        bool async,
        CancellationToken cancellationToken
    );

    /// <summary>Runs inserts of the same columns, each value a parameter, in the database's fastest way. Returns the text that was sent.</summary>
    /// <remarks>While more are expected, their errors may come with a later call on this connection.</remarks>
    public virtual async ValueTask<string> InsertAllAsync(
        string table,
        IReadOnlyList<string> columns,
        IReadOnlyList<Request> rows,
        bool expectsMore,
        CancellationToken cancellationToken
    )
    {
        var counts = await ExecuteBatchAsync(rows, async: true, cancellationToken).ConfigureAwait(false);
        if (counts.Sum() != rows.Count)
        {
            throw DatabaseException.RowsSkipped(table);
        }

        return rows[0].Sql;
    }

    /// <summary>Makes the running statement fail, if there is one. It is called from another thread.</summary>
    public virtual void Cancel() { }

    /// <summary>Throws <see cref="CommitOutcomeUnknownException"/> where the answer is lost.</summary>
    public abstract ValueTask CommitAsync(bool async);

    /// <summary>Rolls back what is not committed, and gives the connection back even if that fails.</summary>
    public abstract ValueTask ReleaseAsync(bool async);

    /// <summary>Hands each row to <paramref name="take"/> for as long as it returns true.</summary>
    public async ValueTask ReadAsync(
        Request request,
        Func<DbDataReader, bool> take,
        bool async,
        CancellationToken cancellationToken
    )
    {
        using var reader = await QueryAsync(request, async, cancellationToken).ConfigureAwait(false);
        while (async ? await reader.ReadAsync(cancellationToken).ConfigureAwait(false) : reader.Read())
        {
            if (!take(reader))
            {
                return;
            }
        }
    }

    public async ValueTask<List<T>> ListAsync<T>(
        Request request,
        Func<DbDataReader, T> read,
        bool async,
        CancellationToken cancellationToken
    )
    {
        var rows = new List<T>();
        await ReadAsync(request, Take, async, cancellationToken).ConfigureAwait(false);
        return rows;

        bool Take(DbDataReader row)
        {
            rows.Add(read(row));
            return true;
        }
    }

    public async ValueTask<bool> AnyAsync(Request request, bool async, CancellationToken cancellationToken) =>
        (await ListAsync(request, _ => true, async, cancellationToken).ConfigureAwait(false)).Count > 0;
}
