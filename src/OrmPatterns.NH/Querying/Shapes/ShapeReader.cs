using System.Linq.Expressions;
using System.Reflection;
using NHibernate.Collection;
using NHibernate.Engine;

namespace OrmPatterns.NH.Querying;

/// <summary>What the compiler needs to know of the provider at the root of a query.</summary>
internal interface IRootProvider
{
    ISessionImplementor Session { get; }

    /// <summary>For a query of one collection, that collection.</summary>
    object? Collection { get; }

    string EntityNameOf(IQueryable root);
}

/// <summary>
/// Takes an expression apart into its shape and its constants. The same walk can put arguments in the constants' places, so the
/// values of a later expression of that shape are in the order in which the plan reads them.
/// </summary>
/// <param name="factory">The database that the query is for.</param>
/// <param name="replacesConstants">Whether <c>Visit</c> gives the expression with arguments.</param>
internal sealed class ShapeReader(ISessionFactoryImplementor factory, bool replacesConstants) : ChainVisitor
{
    private const int NoNode = -1;

    private readonly List<ShapeToken> _tokens = new(48);
    private readonly List<object?> _values = [];
    private readonly List<ParameterExpression> _parameters = [];

    public QueryShape Shape => new([.. _tokens]);

    public object?[] Values => [.. _values];

    /// <summary>
    /// Whether a variable or a call in the expression may give a query or a lambda, whose shape is then part of this
    /// one.
    /// </summary>
    public bool HasEmbeddedQuery { get; private set; }

    public bool HasDynamicMember { get; private set; }

    protected override bool BalancesChains => replacesConstants;

    public override Expression? Visit(Expression? node)
    {
        _tokens.Add(node is null ? new(NoNode, null) : new((int)node.NodeType, SubjectOf(node)));
        HasDynamicMember |= node is DynamicExpression;
        return base.Visit(node);
    }

    protected override void OnChain(int operands) => _tokens.Add(new(NoNode - operands, null));

    protected override Expression VisitConstant(ConstantExpression node)
    {
        if (node.Value is IQueryable { Provider: IRootProvider provider } root && root.Expression == node)
        {
            return VisitRoot(node, root, provider);
        }

        // Some operators accept a null only as a constant.
        if (node.Value is null && node.Type == typeof(object))
        {
            _tokens.Add(new(NoNode, null));
            return node;
        }

        HasEmbeddedQuery |= node.Value is IQueryable or Expression;
        return Argument(node, node.Value, "?");
    }

    protected override Expression VisitMember(MemberExpression node)
    {
        HasEmbeddedQuery |= EmbeddedQueries.MayBe(node.Type);

        // This is a captured variable. Reading it now spares the plan a delegate, and lets messages name it.
        if (node is { Expression: ConstantExpression { Value: { } closure }, Member: FieldInfo variable })
        {
            _tokens.Add(new(NoNode, null));
            return Argument(node, variable.GetValue(closure), variable.Name);
        }

        return base.VisitMember(node);
    }

    protected override Expression VisitMethodCall(MethodCallExpression node)
    {
        HasEmbeddedQuery |=
            node.Method.DeclaringType != typeof(Queryable)
            && EmbeddedQueries.MayBe(node.Type)
            && !QueryCalls.IsOperator(node);
        return base.VisitMethodCall(node);
    }

    protected override Expression VisitParameter(ParameterExpression node)
    {
        var index = _parameters.IndexOf(node);
        if (index < 0)
        {
            index = _parameters.Count;
            _parameters.Add(node);
        }

        // The name counts, since a stray parameter is bound by it.
        _tokens.Add(new(index, node.Name));
        return node;
    }

    protected override Expression VisitBinary(BinaryExpression node)
    {
        _tokens.Add(new(node.IsLiftedToNull ? 1 : 0, node.Method));
        return base.VisitBinary(node);
    }

    protected override Expression VisitUnary(UnaryExpression node)
    {
        HasEmbeddedQuery |= node.Method is not null && EmbeddedQueries.MayBe(node.Type);
        _tokens.Add(new(0, node.Method));
        return base.VisitUnary(node);
    }

    protected override Expression VisitNew(NewExpression node)
    {
        foreach (var member in node.Members ?? [])
        {
            _tokens.Add(new(0, member));
        }

        return base.VisitNew(node);
    }

    protected override Expression VisitNewArray(NewArrayExpression node) => End(base.VisitNewArray(node));

    protected override Expression VisitMemberInit(MemberInitExpression node) => End(base.VisitMemberInit(node));

    protected override Expression VisitListInit(ListInitExpression node) => End(base.VisitListInit(node));

    protected override Expression VisitBlock(BlockExpression node) => End(base.VisitBlock(node));

    protected override MemberBinding VisitMemberBinding(MemberBinding node)
    {
        _tokens.Add(new((int)node.BindingType, node.Member));
        return End(base.VisitMemberBinding(node));
    }

    protected override ElementInit VisitElementInit(ElementInit node)
    {
        _tokens.Add(new(0, node.AddMethod));
        return base.VisitElementInit(node);
    }

    private static object? SubjectOf(Expression node) =>
        node switch
        {
            MemberExpression access => access.Member,
            MethodCallExpression call => call.Method,
            NewExpression { Constructor: { } constructor } => constructor,
            TypeBinaryExpression test => test.TypeOperand,
            IndexExpression { Indexer: { } indexer } => indexer,
            QueryRootNode root => (root.Element, root.EntityName),
            DynamicExpression or SwitchExpression or { NodeType: ExpressionType.Extension } => node,
            _ => node.Type,
        };

    /// <summary>Closes a node whose type does not tell how many children it has.</summary>
    private T End<T>(T node)
    {
        _tokens.Add(new(NoNode, typeof(T)));
        return node;
    }

    private Expression Argument(Expression node, object? value, string name)
    {
        var index = _values.Count;
        _values.Add(value);
        return replacesConstants ? new ArgumentNode(ValueAt(index), node.Type, name) : node;
    }

    private static QueryValue ValueAt(int index) => QueryValue.Of(arguments => arguments.Values[index]);

    private Expression VisitRoot(ConstantExpression node, IQueryable root, IRootProvider provider)
    {
        if (provider.Session.Factory != factory)
        {
            throw new QueryTranslationException(
                $"The query reads '{root.ElementType.Name}' of another database. Read one of them with ToListAsync first."
            );
        }

        if (provider.Collection is not IPersistentCollection collection)
        {
            var entityName = provider.EntityNameOf(root);
            _tokens.Add(new(0, entityName));
            return replacesConstants ? new QueryRootNode(root.ElementType, entityName) : node;
        }

        _tokens.Add(new(1, collection.Role));
        _values.Add(collection.Key);
        return replacesConstants
            ? new CollectionRootNode(root.ElementType, collection.Role, ValueAt(_values.Count - 1))
            : node;
    }
}
