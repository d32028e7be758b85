using System.Linq.Expressions;
using NHibernate.Action;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Linq;

namespace OrmPatterns.NH.Querying;

/// <summary>What a LINQ query is to do with its rows.</summary>
/// <param name="Mode">Update, delete or insert.</param>
/// <param name="Target">The entity that it changes.</param>
/// <param name="Members">The paths that get values, with commas between them.</param>
internal sealed record ChangeKind(QueryMode Mode, Type Target, string Members);

/// <summary>An update, delete or insert by query. It is compiled once for each kind of call.</summary>
internal sealed class CompiledChange(ISessionFactoryImplementor factory, Expression query, ChangeKind kind, int depth)
{
    private readonly PlanVariants<(
        List<ChangePlan> Changes,
        HashSet<string> Tables,
        List<Func<QueryContext, QueryArguments, ValueTask>> Checks
    )> _plans = new(QueryCatalog.Of(factory), query, (context, _) =>
        (ChangeCompiler.Compile(context, query, kind), context.Tables, context.Checks)
    )
    {
        Depth = depth,
    };

    /// <summary>Runs it, and returns the number of entities that it has changed.</summary>
    public static async ValueTask<int> RunAsync(
        QueryContext context,
        QueryMode mode,
        Type target,
        Expression expression,
        QueryOptions options
    )
    {
        var (members, values) = Assignments.TakeApart(expression, mode);
        var kind = new ChangeKind(mode, target, members);
        var (change, constants) = ShapeCache
            .Of(context.Session.Factory)
            .Get(values, kind, (factory, query, depth) => new CompiledChange(factory, query, kind, depth));
        return await change
            .RunAsync(context, new QueryArguments(context.Session, constants), options)
            .ConfigureAwait(false);
    }

    private async ValueTask<int> RunAsync(QueryContext context, QueryArguments arguments, QueryOptions options)
    {
        using var operation = new SessionOperation(context.Session, options);
        var (changes, tables, checks) = _plans.For(arguments);
        foreach (var check in checks)
        {
            await check(context, arguments).ConfigureAwait(false);
        }

        // Every pending change is flushed, since collections that may be stale are unloaded afterwards.
        await context.FlushAsync().ConfigureAwait(false);
        await operation.FlushAsync(context, tables).ConfigureAwait(false);
        var count = 0;
        foreach (var change in changes)
        {
            count += await change.RunAsync(context, arguments, options).ConfigureAwait(false);
        }

        await RefreshAsync(context, [.. changes.SelectMany(change => change.Entity.Persister.QuerySpaces)], count)
            .ConfigureAwait(false);
        operation.Succeed();
        return count;
    }

    private async ValueTask RefreshAsync(QueryContext context, HashSet<string> tables, int count)
    {
        if (context.Session is not IEventSource)
        {
            new BulkOperationCleanupAction(context.Session, tables).ExecuteAfterTransactionCompletion(success: true);
        }
        else
        {
            await new StaleObjects(context, tables)
                .RefreshAsync(rowsMayBeLoaded: count > 0 && kind.Mode != QueryMode.Insert)
                .ConfigureAwait(false);
        }
    }
}
