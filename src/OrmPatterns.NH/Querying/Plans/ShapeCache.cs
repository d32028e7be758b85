using System.Collections.Concurrent;
using System.Linq.Expressions;
using System.Runtime.CompilerServices;
using NHibernate.Engine;
using Remotion.Linq.Parsing.ExpressionVisitors.Transformation;
using Remotion.Linq.Parsing.Structure.ExpressionTreeProcessors;

namespace OrmPatterns.NH.Querying;

/// <summary>What has been compiled for one database, by the shape of its expression.</summary>
internal sealed class ShapeCache
{
    private static readonly ConditionalWeakTable<ISessionFactoryImplementor, ShapeCache> ByFactory = [];

    private readonly ISessionFactoryImplementor _factory;
    private readonly TransformingExpressionTreeProcessor? _transformers;
    private readonly int _generationSize;

    // The cache has two generations. A shape that is not used while the young one fills is dropped.
    private ConcurrentDictionary<(QueryShape Shape, object? Kind), object> _young = new();
    private ConcurrentDictionary<(QueryShape Shape, object? Kind), object> _old = new();

    private ShapeCache(ISessionFactoryImplementor factory)
    {
        _factory = factory;
        _generationSize = Math.Max(factory.Settings.QueryPlanCacheMaxSize / 2, 1);
        if (factory.Settings.PreTransformerRegistrar is { } registrar)
        {
            var registry = new ExpressionTransformerRegistry();
            registrar.Register(registry);
            _transformers = new TransformingExpressionTreeProcessor(registry);
        }
    }

    public static ShapeCache Of(ISessionFactoryImplementor factory) =>
        ByFactory.GetValue(factory, key => new ShapeCache(key));

    public (CompiledQuery Query, object?[] Values) Get(Expression expression) =>
        Get(expression, kind: null, static (factory, query, depth) => new CompiledQuery(factory, query, depth));

    /// <param name="expression">A user's expression.</param>
    /// <param name="kind">Tells apart what else is compiled from it.</param>
    /// <param name="create">Gets the expression with arguments in place of its constants, and how deep it is.</param>
    public (T Compiled, object?[] Values) Get<T>(
        Expression expression,
        object? kind,
        Func<ISessionFactoryImplementor, Expression, int, T> create
    )
        where T : class
    {
        var reader = new ShapeReader(_factory, replacesConstants: false);
        reader.Visit(expression);
        if (NeedsRewriting(reader))
        {
            expression = Rewrite(expression, reader.HasDynamicMember);
            reader = new ShapeReader(_factory, replacesConstants: false);
            reader.Visit(expression);
        }

        var key = (reader.Shape, kind);
        if (!_young.TryGetValue(key, out var compiled))
        {
            compiled = _old.GetValueOrDefault(key) ?? create(_factory, WithArguments(expression), reader.Depth);
            if (_young.Count >= _generationSize)
            {
                _old = Interlocked.Exchange(ref _young, new());
            }

            _young[key] = compiled;
        }

        return ((T)compiled, reader.Values);
    }

    private bool NeedsRewriting(ShapeReader reader) =>
        reader.HasEmbeddedQuery
        || reader.HasDynamicMember
        || _transformers is not null
        || _factory.Settings is not { QueryModelRewriterFactory: null, LinqToHqlLegacyPreEvaluation: true };

    /// <summary>Applies the rewrites that can change the shape, and so must run for each call.</summary>
    private Expression Rewrite(Expression expression, bool hasDynamicMember)
    {
        if (hasDynamicMember)
        {
            expression = new DynamicMembers().Visit(expression);
        }

        expression = _transformers?.Process(expression) ?? expression;
        expression = new EmbeddedQueries().Visit(expression)!;
        expression = ModelRewriter.Apply(expression, _factory);
        return ServerValues.Apply(expression, _factory);
    }

    private Expression WithArguments(Expression expression) =>
        StrayParameters.Bind(new ShapeReader(_factory, replacesConstants: true).Visit(expression)!);
}
