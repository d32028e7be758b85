using NHibernate;
using NHibernate.Engine;
using NHibernate.Hql;
using NHibernate.Hql.Ast.ANTLR;
using NHibernate.Hql.Ast.ANTLR.Tree;
using NHibernate.Linq;
using NHibernate.Loader.Hql;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Sessions.Connections;

/// <summary>NHibernate's translator of HQL. It tells the changes that it sends from native SQL, which is sent as it was written.</summary>
internal sealed class HqlTranslatorFactory : IQueryTranslatorFactory
{
    private static readonly AsyncLocal<bool> Running = new();

    /// <summary>Whether an update, delete or insert in HQL is sending its statements.</summary>
    public static bool IsRunningChange => Running.Value;

    public IQueryTranslator[] CreateQueryTranslators(
        IQueryExpression queryExpression,
        string? collectionRole,
        bool shallow,
        IDictionary<string, IFilter> filters,
        ISessionFactoryImplementor factory
    )
    {
        var query = queryExpression.Translate(factory, filter: collectionRole is not null);
        var parameters = (queryExpression as ILinqQueryExpression)?.GetNamedParameterTypes();
        DecimalOperands.Mark(query);
        return [.. AstPolymorphicProcessor.Process(query, factory).Select(Compile)];

        Translator Compile(IASTNode forOneClass)
        {
            var translator = new Translator(queryExpression.Key, forOneClass, filters, factory, parameters);
            if (collectionRole is null)
            {
                translator.Compile(factory.Settings.QuerySubstitutions, shallow);
            }
            else
            {
                translator.Compile(collectionRole, factory.Settings.QuerySubstitutions, shallow);
            }

            return translator;
        }
    }

    private sealed class Translator(
        string key,
        IASTNode query,
        IDictionary<string, IFilter> filters,
        ISessionFactoryImplementor factory,
        IDictionary<string, Tuple<IType, bool>>? parameters
    ) : QueryTranslatorImpl(key, query, filters, factory, new QueryLoaderFactory(), parameters), IQueryTranslator
    {
        int IQueryTranslator.ExecuteUpdate(QueryParameters queryParameters, ISessionImplementor session)
        {
            Running.Value = true;
            try
            {
                return ExecuteUpdate(queryParameters, session);
            }
            finally
            {
                Running.Value = false;
            }
        }

        // The end of an async method undoes what it has set.
        async Task<int> IQueryTranslator.ExecuteUpdateAsync(
            QueryParameters queryParameters,
            ISessionImplementor session,
            CancellationToken cancellationToken
        )
        {
            Running.Value = true;
            return await ExecuteUpdateAsync(queryParameters, session, cancellationToken).ConfigureAwait(false);
        }
    }
}
