using System.Collections;
using NHibernate;
using NHibernate.Cfg;
using NHibernate.Engine;
using NHibernate.Engine.Query;
using NHibernate.Event;
using NHibernate.Hql;
using NHibernate.Hql.Ast.ANTLR;
using NHibernate.Loader;
using NHibernate.Type;
using NHibernate.Util;
using OrmPatterns.NH.Diagnostics.Logging;
using Setting = NHibernate.Cfg.Environment;

namespace OrmPatterns.NH.Diagnostics.Capturing;

/// <summary>Tells a capture when a limit is applied in memory. Only the query's translator knows: the SQL has no trace of it.</summary>
internal sealed class PagingWatcher(IQueryTranslator inner) : IQueryTranslator, IQueryTranslatorWithCustomizableLoader
{
    public ISet<string> QuerySpaces => inner.QuerySpaces;

    public string SQLString => inner.SQLString;

    public IList<string> CollectSqlStrings => inner.CollectSqlStrings;

    public string QueryString => inner.QueryString;

    public IDictionary<string, IFilter> EnabledFilters => inner.EnabledFilters;

    public IType[] ReturnTypes => inner.ReturnTypes;

    public IType[] ActualReturnTypes => inner.ActualReturnTypes;

    public string[] ReturnAliases => inner.ReturnAliases;

    public bool ContainsCollectionFetches => true;

    public bool IsManipulationStatement => inner.IsManipulationStatement;

    public ILoader QueryLoader => inner.GetQueryLoader();

    [Obsolete("Obsolete in NHibernate.")]
    public Loader Loader => inner.Loader;

    public static void Install(Configuration configuration)
    {
        var innerFactory = configuration.GetProperty(Setting.QueryTranslator) is { Length: > 0 } name
            ? ReflectHelper.ClassForName(name)
            : typeof(ASTQueryTranslatorFactory);
        configuration.SetProperty(
            Setting.QueryTranslator,
            typeof(Factory<>).MakeGenericType(innerFactory).AssemblyQualifiedName
        );
    }

    public IList List(ISessionImplementor session, QueryParameters queryParameters) =>
        CauseOf(queryParameters)?.Run(() => inner.List(session, queryParameters))
        ?? inner.List(session, queryParameters);

    public Task<IList> ListAsync(
        ISessionImplementor session,
        QueryParameters queryParameters,
        CancellationToken cancellationToken
    ) =>
        CauseOf(queryParameters)?.Run(() => inner.ListAsync(session, queryParameters, cancellationToken))
        ?? inner.ListAsync(session, queryParameters, cancellationToken);

    public void Compile(IDictionary<string, string> replacements, bool shallow) => inner.Compile(replacements, shallow);

    public IEnumerable GetEnumerable(QueryParameters queryParameters, IEventSource session) =>
        inner.GetEnumerable(queryParameters, session);

    public Task<IEnumerable> GetEnumerableAsync(
        QueryParameters queryParameters,
        IEventSource session,
        CancellationToken cancellationToken
    ) => inner.GetEnumerableAsync(queryParameters, session, cancellationToken);

    public int ExecuteUpdate(QueryParameters queryParameters, ISessionImplementor session) =>
        inner.ExecuteUpdate(queryParameters, session);

    public Task<int> ExecuteUpdateAsync(
        QueryParameters queryParameters,
        ISessionImplementor session,
        CancellationToken cancellationToken
    ) => inner.ExecuteUpdateAsync(queryParameters, session, cancellationToken);

    public string[][] GetColumnNames() => inner.GetColumnNames();

    public ParameterMetadata BuildParameterMetadata() => inner.BuildParameterMetadata();

    private static StatementCause? CauseOf(QueryParameters query) =>
        query.RowSelection?.DefinesLimits == true && SqlLog.Current is not null
            ? new StatementCause(() => null, pagesInMemory: true)
            : null;

    /// <summary>NHibernate makes the factory from a name, so the one that it wraps is its type argument.</summary>
    internal sealed class Factory<TInner> : IQueryTranslatorFactory
    {
        private readonly IQueryTranslatorFactory _inner = (IQueryTranslatorFactory)
            Setting.ObjectsFactory.CreateInstance(typeof(TInner));

        public IQueryTranslator[] CreateQueryTranslators(
            IQueryExpression queryExpression,
            string collectionRole,
            bool shallow,
            IDictionary<string, IFilter> filters,
            ISessionFactoryImplementor factory
        ) =>
            Array.ConvertAll(
                _inner.CreateQueryTranslators(queryExpression, collectionRole, shallow, filters, factory),
                translator =>
                    !translator.IsManipulationStatement && translator.ContainsCollectionFetches
                        ? new PagingWatcher(translator)
                        : translator
            );
    }
}
