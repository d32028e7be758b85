using System.Linq.Expressions;
using NHibernate.Engine;
using NHibernate.Event;

namespace OrmPatterns.NH.Querying;

/// <summary>A LINQ expression with arguments in place of its constants. It is compiled once for each kind of call.</summary>
internal sealed class CompiledQuery(ISessionFactoryImplementor factory, Expression query, int depth = 0)
{
    private readonly PlanVariants<QueryPlan> _plans = new(QueryCatalog.Of(factory), query, (context, call) =>
        QueryCompiler.Compile(context, query, call.Range)
    )
    {
        Depth = depth,
    };

    /// <summary>Stands for one of the values that each call gives.</summary>
    public static Expression Argument(int index, Type type) =>
        new ArgumentNode(QueryValue.Of(call => call.Values[index]), type);

    /// <summary>The entities whose ids are the first argument, which is a list of their parts.</summary>
    public static Expression ByIds(EntityModel entity) =>
        QueryMarkers.WithIds(entity.Root, Argument(0, typeof(List<object[]>)));

    public QueryPlan PlanFor(QueryArguments arguments) => _plans.For(arguments);

    /// <summary>Flushes as a query does, and reads the results.</summary>
    public async ValueTask<ResultBatch<T>> RunAsync<T>(
        QueryContext context,
        QueryArguments arguments,
        QueryOptions options,
        int keep = int.MaxValue
    )
    {
        using var operation = new SessionOperation(context.Session, options);
        var plan = PlanFor(arguments);
        await plan.CheckAsync(context, arguments).ConfigureAwait(false);
        await operation.FlushAsync(context, plan.Tables).ConfigureAwait(false);
        var loadedBefore = plan.Claim is null ? null : EntityLock.LoadedEntities(context);
        var results = await plan.ReadAsync<T>(context, arguments, options, keep).ConfigureAwait(false);
        if (plan.Claim is not null)
        {
            await plan.Claim.CompleteAsync(context, results.Items, loadedBefore!).ConfigureAwait(false);
        }

        operation.Succeed();
        return results;
    }

    /// <summary>Reads all results without a flush, for an operation that has flushed already or must not.</summary>
    public async ValueTask<List<T>> ListAsync<T>(QueryContext context, QueryOptions options, params object?[] values)
    {
        using var unflushed = (context.Session as IEventSource)?.SuspendAutoFlush();
        var arguments = new QueryArguments(context.Session, values);
        return (await PlanFor(arguments).ReadAsync<T>(context, arguments, options).ConfigureAwait(false)).Items;
    }
}
