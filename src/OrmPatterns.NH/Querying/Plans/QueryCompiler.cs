using System.Collections;
using System.Linq.Expressions;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Impl;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>Makes the plan of a query: translates its operators, decides what each row gives, and writes the statements.</summary>
internal static class QueryCompiler
{
    public static QueryPlan Compile(TranslationContext context, Expression expression, RowRange range)
    {
        try
        {
            return Compile(context, expression, range, grouping: null);
        }
        catch (QueryTranslationException)
            when (range == default && expression is MethodCallExpression last && ClientGrouping.CanServe(last))
        {
            return Compile(context, ClientGrouping.RowsOf(last), range, ClientGrouping.For(last));
        }
    }

    /// <summary>Finds at start-up what a query without arguments would be refused for.</summary>
    public static void Check(ISessionFactoryImplementor factory, Expression query)
    {
        using var context = new TranslationContext(QueryCatalog.Of(factory), new QueryArguments(session: null!, []));
        var scope = new Scope(context);
        new ResultBuilder(new ResultLevel(scope, scope.Sequence(query), parent: null)).Build(
            QueryCalls.ElementOf(query),
            mayRepeatRows: false
        );
    }

    public static WritingContext WritingContextOf(TranslationContext context)
    {
        var parameters = new Dictionary<string, SqlParameter[]>();
        foreach (var (filter, enabled) in context.Filters)
        {
            foreach (var (name, type) in enabled.FilterDefinition.ParameterTypes)
            {
                var value = QueryValue.Of(call => ((FilterImpl)call.Session.EnabledFilters[filter]).GetParameter(name));
                parameters[$"{filter}.{name}"] = ((FilterImpl)enabled).GetParameterSpan(name) is int length
                    ? ItemsOf(value, length, type)
                    : [new SqlParameter(value, type)];
            }
        }

        return new WritingContext(context.Catalog.Database, parameters);
    }

    private static QueryPlan Compile(
        TranslationContext context,
        Expression expression,
        RowRange range,
        ClientGrouping? grouping
    )
    {
        var scope = new Scope(context);

        // A range without rows asks only for their number.
        if (range is { Limit: 0 })
        {
            context.IgnoresLocks = true;
            return Compile(context, QueryCalls.Call(expression, nameof(Queryable.LongCount)), default);
        }

        context.Operator = expression as MethodCallExpression;
        var pick =
            expression is MethodCallExpression call && QueryCalls.IsOperator(call) && Picks.IsPick(call) ? call : null;
        var isSequence = pick is null && scope.IsRowSequence(expression);
        var query =
            pick is not null || isSequence
                ? scope.Sequence(pick is null ? expression : scope.CandidatesOf(pick))
                : new SequenceQuery(new SelectBuilder(), expression);
        Limit(query.Select, range);
        if (pick is not null && !Picks.IsSingle(pick))
        {
            OrderOperators.TakeFirst(query.Select, count: 1);
        }

        context.Operator = QueryCalls
            .Chain(expression)
            .Calls.FindLast(candidate => candidate.Method.Name == nameof(Queryable.Select))
            ?? context.Operator;
        var level = new ResultLevel(scope, query, parent: null);
        var builder = new ResultBuilder(level);
        var result = builder.Build(
            isSequence ? QueryCalls.ElementOf(expression) : expression.Type,
            mayRepeatRows: !query.Select.IsPaged && !range.IsStreamed
        );
        if (pick is not null && Picks.IsSingle(pick) && level.Layout.Collections.Count == 0)
        {
            OrderOperators.TakeFirst(query.Select, count: 2);
        }

        // An implicit order matters only where it decides which rows are read.
        var isOrdered = !query.IsOrderImplicit || (query.Select.IsPaged && (pick is null || !Picks.IsSingle(pick)));
        query.Select.OrderBy = isOrdered ? query.EffectiveOrder() : [];
        var totalSlot = range.CountsAll ? AddTotal(level, expression) : (int?)null;
        var statement = level.Build(WritingContextOf(context));
        return new QueryPlan(
            statement,
            new ResultMaterializer(level, result, builder.RunsNoUserCode),
            context.Tables,
            [.. context.Checks]
        )
        {
            TotalSlot = totalSlot,
            Grouping = grouping,
            Claim = context.Claimed?.Entity is { } claimed ? new EntityLock(claimed, LockMode.Upgrade) : null,
            Outcome = isSequence ? null : Outcome.Of(context, pick),
        };
    }

    private static SqlParameter[] ItemsOf(QueryValue list, int length, IType type)
    {
        var items = list.MapOnce(values => ((IEnumerable)values!).Cast<object?>().ToList());
        return
        [
            .. Enumerable
                .Range(0, length)
                .Select(i => new SqlParameter(items.Map(values => ((List<object?>)values!)[i]), type)),
        ];
    }

    private static void Limit(SelectBuilder select, RowRange range)
    {
        if (range.Offset > 0)
        {
            OrderOperators.Skip(select, QueryValue.Of(call => call.Range.Offset));
        }

        if (range.Limit is not null)
        {
            OrderOperators.Take(select, QueryValue.Of(call => call.Range.Limit));
        }
    }

    /// <summary>
    /// Adds the total as a subquery, and returns its slot. The database counts once, and needs neither the order nor
    /// the columns for that.
    /// </summary>
    private static int AddTotal(ResultLevel level, Expression query)
    {
        level.Scope.Context.IgnoresLocks = true;
        var total = new Scope(level.Scope.Context).ToSql(QueryCalls.Call(query, nameof(Queryable.LongCount)));
        return level.SlotOf(total.TypeMapping, [total]);
    }
}
