using OrmPatterns.NH.Sessions.Connections;

namespace OrmPatterns.NH.Querying;

/// <summary>A query with its values, ready for the executor, whichever front end it came from.</summary>
/// <param name="Name">How messages name it.</param>
internal abstract record RowQuery(string Name)
{
    /// <summary>The most results on all pages together.</summary>
    public int? Top { get; init; }

    public bool Writes { get; init; }

    /// <summary>For a method with a lock attribute, the entity that it locks and how.</summary>
    public EntityLock? Lock { get; init; }

    /// <param name="context">The call.</param>
    /// <param name="range">Which rows it wants.</param>
    /// <param name="keep">How many of them become results. Any further only show that there are more.</param>
    /// <param name="open">For a stream, gives the next rows in place of the statement.</param>
    public abstract ValueTask<ResultBatch<T>> ReadAsync<T>(
        QueryContext context,
        RowRange range,
        int keep,
        CommandInterceptor? open = null
    );

    public abstract ValueTask<long> CountAsync(QueryContext context);
}

/// <summary>A query that the compiler has made.</summary>
internal sealed record LinqRowSource(string Name, CompiledQuery Query, QueryArguments Arguments, QueryOptions Options)
    : RowQuery(Name)
{
    public override async ValueTask<ResultBatch<T>> ReadAsync<T>(
        QueryContext context,
        RowRange range,
        int keep,
        CommandInterceptor? open = null
    )
    {
        var arguments = Arguments.With(context.Session, range);
        var loadedBefore = Lock is null ? null : EntityLock.LoadedEntities(context);
        var results = open is null
            ? await Query.RunAsync<T>(context, arguments, Options, keep).ConfigureAwait(false)
            : await ReadChunkAsync<T>(context, arguments, open).ConfigureAwait(false);
        if (Lock is not null)
        {
            await Lock.CompleteAsync(context, results.Items, loadedBefore!).ConfigureAwait(false);
        }

        return results;
    }

    public override async ValueTask<long> CountAsync(QueryContext context)
    {
        var arguments = Arguments.With(context.Session, RowRange.CountOnly);
        var counts = await Query.RunAsync<long>(context, arguments, Options).ConfigureAwait(false);
        return counts.Items[0];
    }

    private async ValueTask<ResultBatch<T>> ReadChunkAsync<T>(
        QueryContext context,
        QueryArguments arguments,
        CommandInterceptor open
    )
    {
        var plan = Query.PlanFor(arguments);
        await plan.CheckAsync(context, arguments).ConfigureAwait(false);
        return await context
            .WithInterceptorAsync(open, () => plan.ReadAsync<T>(context, arguments, Options.Uncached()))
            .ConfigureAwait(false);
    }
}
