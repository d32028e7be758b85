using System.Collections;
using System.Runtime.CompilerServices;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Engine.Query;
using NHibernate.Impl;
using NHibernate.Linq;
using NHibernate.Loader;
using NHibernate.Transform;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Querying;

/// <summary>A compiled query as NHibernate's batch of futures takes it. Its first statement goes with the batch, and any others follow.</summary>
internal sealed class FutureQuery(CompiledQuery query, QueryArguments arguments, QueryOptions options)
    : AbstractQueryImpl2(
        "",
        FlushMode.Unspecified,
        arguments.Session,
        new ParameterMetadata([], new Dictionary<string, NamedParameterDescriptor>())
    ),
        ITranslatorWithCustomizableLoader,
        IResultTransformer
{
    private static readonly ConditionalWeakTable<ISessionFactoryImplementor, NhLinqExpression> PlainExpressions = [];

    // The filters that count are those that are on when the batch runs.
    private QueryPlan Plan => field ??= query.PlanFor(arguments);

    public ILoader QueryLoader => Plan.Statement.Reader.Loader;

    public NHibernate.Loader.Loader Loader => Plan.Statement.Reader.Loader;

    public override IType[] ReturnTypes => QueryLoader.ResultTypes;

    public override string[] ReturnAliases => [];

    public ICollection<string> QuerySpaces => Plan.Tables;

    private QueryContext Context => new(arguments.Session, IsAsync: false, default);

    /// <summary>NHibernate wants a translated expression with each future, to see that its results need no further step.</summary>
    public static NhLinqExpression PlainExpression(ISessionImplementor session) =>
        PlainExpressions.GetValue(session.Factory, factory =>
        {
            var plain = new NhLinqExpression(new NhQueryable<object>(session).Expression, factory);
            plain.Translate(factory, filter: false);
            return plain;
        });

    public override QueryParameters GetQueryParameters()
    {
        Plan.CheckAsync(Context, arguments).GetResultSynchronously();
        return Plan.Statement.Reader.Loader.ParametersFor(arguments, options, finisher: this);
    }

    public override IList List() =>
        Complete(query.RunAsync<object?>(Context, arguments, options).GetResultSynchronously().Items);

    public override IList<T> List<T>() => [.. List().Cast<T>()];

    public IList TransformList(IList collection)
    {
        var rows = Plan.Statement.Reader.AsSlots(collection, arguments.Session, Plan.Statement.Width);
        return Complete(Plan.FinishAsync<object?>(Context, arguments, options, rows).GetResultSynchronously().Items);
    }

    public object TransformTuple(object[] tuple, string[] aliases) => tuple;

    protected override void VerifyParameters(bool reserveFirstParameter) { }

    protected override IQueryExpression ExpandParameters(IDictionary<string, TypedValue> namedParamsCopy) =>
        throw new NotSupportedException("A compiled LINQ query has no HQL. Run it with ToList, or as a future.");

    protected override IEnumerable<ITranslator> GetTranslators(
        ISessionImplementor sessionImplementor,
        QueryParameters queryParameters
    ) => [this];

    [Obsolete("NHibernate no longer calls it.")]
    protected override Task<IEnumerable<ITranslator>> GetTranslatorsAsync(
        ISessionImplementor sessionImplementor,
        QueryParameters queryParameters,
        CancellationToken cancellationToken
    ) => Task.FromResult<IEnumerable<ITranslator>>([this]);

    private List<object?> Complete(List<object?> results) =>
        Plan.Outcome is { } outcome ? [outcome.From(results, arguments)] : results;
}
