using System.Collections;
using System.Linq.Expressions;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Hql;
using NHibernate.Impl;
using NHibernate.Linq;
using NHibernate.SqlCommand;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>A LINQ expression that is parsed and translated once. A call only binds values.</summary>
internal sealed class KeptQuery
{
    // The lengths of a filter's lists make shapes without end.
    private const int MaxShapes = 32;

    private readonly NhLinqExpression _linq;
    private readonly IDictionary<string, Tuple<IType, bool>> _types;
    private (int Window, FilterShape Filters, DirectSelect? Select)[] _shapes = [];

    public KeptQuery(Expression expression, ISessionFactoryImplementor factory)
    {
        _linq = new NhLinqExpression(expression, factory);

        // Done here, so that threads which share the query find it finished.
        factory.QueryPlanCache.GetHQLQueryPlan(_linq, shallow: false, new Dictionary<string, IFilter>());
        _types = _linq.GetNamedParameterTypes();
    }

    public IQuery Create(ISessionImplementor session, object?[] arguments)
    {
        var query = (AbstractQueryImpl)session.CreateQuery(_linq);
        foreach (var name in query.NamedParameters)
        {
            var parameter = _linq.NamedParameters[name];
            if (parameter.IsCollection)
            {
                query.SetParameterList(name, (IEnumerable)parameter.Value);
            }
            else
            {
                query.SetParameter(name, ValueOf(name)(arguments), _types[name].Item1, _types[name].Item2);
            }
        }

        var translation = _linq.ExpressionToHqlTranslationResults;
        translation.AdditionalCriteria.ForEach(apply => apply(query, _linq.ParameterValuesByName));
        return query.SetResultTransformer(translation.ResultTransformer);
    }

    /// <summary>All rows, with no flush.</summary>
    public async ValueTask<IList> ListAsync(QueryContext context, object?[] arguments) =>
        Direct(context.Session, arguments, default) is { } direct
            ? (await direct.RunAsync(context, arguments, default, flushes: false).ConfigureAwait(false)).Rows
            : await context.ListAsync(context.WithoutFlush(Create(context.Session, arguments))).ConfigureAwait(false);

    /// <summary>The quick way to run it in this session, or null where only NHibernate's loader will do.</summary>
    public DirectSelect? Direct(ISessionImplementor session, object?[] arguments, Window window)
    {
        if (!DirectSelect.Suits(session))
        {
            return null;
        }

        var (shapes, filters) = (_shapes, session.EnabledFilters);
        foreach (var known in shapes)
        {
            if (known.Window == window.Shape && known.Filters.Matches(filters))
            {
                return known.Select;
            }
        }

        var select = Prepare(session, arguments, window);
        _shapes = [.. shapes.Length < MaxShapes ? shapes : [], (window.Shape, new FilterShape(filters), select)];
        return select;
    }

    private Func<object?[], object?> ValueOf(string name) =>
        _linq.NamedParameters[name].Value is var value && value is Slots.Slot slot ? slot.Read : _ => value;

    private DirectSelect? Prepare(ISessionImplementor session, object?[] arguments, Window window)
    {
        var (plan, translation) = (
            session.Factory.QueryPlanCache.GetHQLQueryPlan(_linq, shallow: false, session.EnabledFilters),
            _linq.ExpressionToHqlTranslationResults
        );
        if (
            plan.Translators is not [var only]
            || only.GetQueryLoader() is not OpenLoader loader
            || !DirectSelect.Suits(loader)
            || translation.AdditionalCriteria.Count > 0
            || _linq.NamedParameters.Values.Any(parameter => parameter.IsCollection)
            || (only.ContainsCollectionFetches && window.Shape != 0)
        )
        {
            return null;
        }

        // Any numbers make the same text, except the greatest, which NHibernate takes for no limit.
        var query = Create(session, arguments).SetFirstResult(Math.Min(window.Offset, 1));
        var parameters = (
            (AbstractQueryImpl)(window.Limit is null ? query : query.SetMaxResults(1))
        ).GetQueryParameters();
        return loader.CreateSqlCommand(parameters, session) is SqlCommandImpl sql && KeptCommand.Suits(sql)
            ? new DirectSelect(
                new KeptCommand(sql, session.Factory, window.CountsAll, ValueOf),
                loader,
                plan.QuerySpaces,
                translation.ResultTransformer
            )
            : null;
    }
}
