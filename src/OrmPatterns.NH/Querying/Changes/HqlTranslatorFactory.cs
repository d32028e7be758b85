using NHibernate;
using NHibernate.Engine;
using NHibernate.Hql;
using NHibernate.Hql.Ast.ANTLR;
using NHibernate.Hql.Ast.ANTLR.Tree;
using NHibernate.Linq;
using NHibernate.Loader.Hql;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Querying;

/// <summary>NHibernate's translator of HQL. Its changes follow the same rules as those in LINQ, and leave no loaded entity stale.</summary>
internal sealed class HqlTranslatorFactory : IQueryTranslatorFactory
{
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
        WidestBranch.Mark(query);
        DecimalOperands.Mark(query);
        if (filters.Count > 0)
        {
            HideColons(query, QueryCatalog.Of(factory).Database.Syntax);
        }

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

    /// <summary>The literals of a query have the same trouble with filters as <see cref="FormulaColons"/> describes.</summary>
    private static void HideColons(IASTNode node, SqlSyntax syntax)
    {
        if (node.Type == HqlSqlWalker.QUOTED_String)
        {
            node.Text = FormulaColons.Hide(node.Text, syntax);
        }

        foreach (var child in node)
        {
            HideColons(child, syntax);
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
        private readonly HqlChange? _change = HqlChange.Of(query, factory);
        private Translator? _select;

        int IQueryTranslator.ExecuteUpdate(QueryParameters queryParameters, ISessionImplementor session) =>
            ChangeAsync(new QueryContext(session, IsAsync: false, default), queryParameters).GetResultSynchronously();

        Task<int> IQueryTranslator.ExecuteUpdateAsync(
            QueryParameters queryParameters,
            ISessionImplementor session,
            CancellationToken cancellationToken
        ) => ChangeAsync(new QueryContext(session, IsAsync: true, cancellationToken), queryParameters).AsTask();

        private async ValueTask<int> ChangeAsync(QueryContext context, QueryParameters values)
        {
            var session = context.Session;
            if (_change?.Target is not { } entity)
            {
                return await SendAsync(context, values).ConfigureAwait(false);
            }

            var features = ChangeFeatures.Of(session.Factory);
            if (_change.IsDelete && features.Deletes?.AppliesTo(session, entity.Type) == true)
            {
                var matches = await SelectAsync(context, values).ConfigureAwait(false);
                return await features.Deletes.RunAsync(context, matches).ConfigureAwait(false);
            }

            foreach (var rule in features.Rules)
            {
                await rule.CheckAsync(context, _change, values).ConfigureAwait(false);
            }

            if (session is not ISession { FlushMode: >= FlushMode.Auto } || ManagedConnection.OfUnit(session) is null)
            {
                return await SendAsync(context, values).ConfigureAwait(false);
            }

            // Every pending change is flushed, since collections that may be stale are unloaded afterwards.
            await context.FlushAsync().ConfigureAwait(false);
            var count = await SendAsync(context, values).ConfigureAwait(false);
            await new StaleObjects(context, entity.Persister.QuerySpaces.ToHashSet())
                .RefreshAsync(rowsMayBeLoaded: count > 0 && !_change.IsInsert)
                .ConfigureAwait(false);
            return count;
        }

        // SendsHql needs no reset, since an async method's change to an AsyncLocal ends with the method.
        private async ValueTask<int> SendAsync(QueryContext context, QueryParameters values)
        {
            StatementRunner.SendsHql = true;
            return context.IsAsync
                ? await ExecuteUpdateAsync(values, context.Session, context.CancellationToken).ConfigureAwait(false)
                : ExecuteUpdate(values, context.Session);
        }

        private async ValueTask<IEnumerable<object>> SelectAsync(QueryContext context, QueryParameters values)
        {
            var session = context.Session;
            if (_select is null)
            {
                var select = new Translator(
                    QueryString,
                    _change!.AsSelect(),
                    session.EnabledFilters,
                    session.Factory,
                    parameters: null
                );
                select.Compile(session.Factory.Settings.QuerySubstitutions, shallow: false);
                _select = select;
            }

            var found = context.IsAsync
                ? await _select.ListAsync(session, values, context.CancellationToken).ConfigureAwait(false)
                : _select.List(session, values);
            return found.Cast<object>();
        }
    }
}
