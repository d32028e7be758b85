using System.Collections;
using System.Linq.Expressions;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Impl;
using NHibernate.Linq;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>A LINQ expression that is parsed and translated once. A call only binds values.</summary>
internal sealed class KeptQuery
{
    private readonly NhLinqExpression _linq;
    private readonly IDictionary<string, Tuple<IType, bool>> _types;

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
                query.SetParameter(name, parameter.Value is Slots.Slot slot ? slot.Read(arguments) : parameter.Value, _types[name].Item1, _types[name].Item2);
            }
        }

        var translation = _linq.ExpressionToHqlTranslationResults;
        translation.AdditionalCriteria.ForEach(apply => apply(query, _linq.ParameterValuesByName));
        return query.SetResultTransformer(translation.ResultTransformer);
    }
}
