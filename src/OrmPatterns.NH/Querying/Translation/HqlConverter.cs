using System.Linq.Expressions;
using System.Runtime.CompilerServices;
using NHibernate;
using NHibernate.Hql.Ast;
using NHibernate.Hql.Ast.ANTLR;
using NHibernate.Hql.Ast.ANTLR.Tree;
using NHibernate.Linq.Functions;
using NHibernate.Linq.Visitors;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// Runs an HQL generator of the application, and turns the HQL that it builds into SQL. The operands are translated
/// like any other expression.
/// </summary>
/// <param name="scope">Where the call is read.</param>
/// <param name="call">The call or property.</param>
internal sealed class HqlConverter(Scope scope, Expression call) : IHqlExpressionVisitor
{
    private static readonly Dictionary<int, string> Operators = new()
    {
        [HqlSqlWalker.AND] = "and",
        [HqlSqlWalker.OR] = "or",
        [HqlSqlWalker.EQ] = "=",
        [HqlSqlWalker.NE] = "<>",
        [HqlSqlWalker.LT] = "<",
        [HqlSqlWalker.LE] = "<=",
        [HqlSqlWalker.GT] = ">",
        [HqlSqlWalker.GE] = ">=",
        [HqlSqlWalker.PLUS] = "+",
        [HqlSqlWalker.MINUS] = "-",
        [HqlSqlWalker.STAR] = "*",
        [HqlSqlWalker.DIV] = "/",
        [HqlSqlWalker.BAND] = "&",
        [HqlSqlWalker.BOR] = "|",
    };

    private readonly HqlTreeBuilder _builder = new();
    private readonly Dictionary<string, Expression> _visited = [];
    private readonly Dictionary<Expression, Expression> _constants = [];
    private readonly List<SqlExpression> _operands = [];

    public ISessionFactory SessionFactory => scope.Context.Factory;

    public static string Placeholder(int index) => FormattableString.Invariant($"{{{index}}}");

    /// <summary>A call of SQL that the library does not know, which may be null or have side effects.</summary>
    public static SqlCall ForeignCall(string template, Type type, IEnumerable<SqlExpression> operands) =>
        new(template, TypeMappings.For(type) ?? TypeMappings.String, IsNullable: true)
        {
            Operands = [.. operands.Select(Sql.AsValue)],
            IsForeign = true,
            IsPredicate = type == typeof(bool),
        };

    public SqlExpression Convert(object generator)
    {
        var tree = BuildHql(generator);

        // A generator that has not visited a constant may have put its value into the HQL.
        foreach (var original in _constants.Values.Except(_visited.Values))
        {
            scope.Context.Assume(original);
        }

        var root = NodeOf(tree);
        if (OperandOf(root) is { } whole)
        {
            return scope.ToSql(whole);
        }

        var result = ForeignCall(Write(root), call.Type, _operands);
        var isCast = root.Type == HqlSqlWalker.METHOD_CALL && root.GetChild(0).Text == "cast";
        var named = isCast ? TypeFactory.HeuristicType(root.GetChild(1).GetChild(1).Text) : null;
        return named?.ReturnedClass == QueryCalls.UnwrapNullable(call.Type)
            ? result.As(StoredValueType.For(named))
            : result;
    }

    public HqlTreeNode Visit(Expression expression)
    {
        if (expression is null)
        {
            return null!;
        }

        var name = FormattableString.Invariant($"operand{_visited.Count}_");
        _visited[name] = new Restorer(_constants).Visit(expression);
        return expression.Type == typeof(bool)
            ? _builder.Equality(_builder.Ident(name), _builder.True())
            : _builder.Ident(name);
    }

    [UnsafeAccessor(UnsafeAccessorKind.Method, Name = "get_AstNode")]
    private static extern IASTNode NodeOf(HqlTreeNode node);

    private HqlTreeNode BuildHql(object generator)
    {
        if (call is MethodCallExpression method)
        {
            return ((IHqlGeneratorForMethod)generator).BuildHql(
                method.Method,
                ForGenerator(method.Object),
                new([.. method.Arguments.Select(argument => ForGenerator(argument)!)]),
                _builder,
                this
            );
        }

        var access = (MemberExpression)call;
        return ((IHqlGeneratorForProperty)generator).BuildHql(
            access.Member,
            ForGenerator(access.Expression),
            _builder,
            this
        );
    }

    /// <summary>An operand as a generator expects it: a constant, if it depends on no row.</summary>
    private Expression? ForGenerator(Expression? operand)
    {
        if (operand is null || !operand.IsEvaluable())
        {
            return operand;
        }

        var constant = Expression.Constant(scope.Context.Peek(operand), operand.Type);
        _constants[constant] = operand;
        return constant;
    }

    /// <summary>The expression that a node stands for, if it is a visited one or a member of that.</summary>
    private Expression? OperandOf(IASTNode node) =>
        node.Type switch
        {
            HqlSqlWalker.IDENT => _visited.GetValueOrDefault(node.Text),
            HqlSqlWalker.EQ
                when node.GetChild(1).Type == HqlSqlWalker.TRUE
                    && OperandOf(node.GetChild(0)) is { } flag
                    && flag.Type == typeof(bool) => flag,
            HqlSqlWalker.EQ when OperandOf(node.GetChild(0)) is { } left && OperandOf(node.GetChild(1)) is { } right =>
                QueryMarkers.Call(nameof(QueryMarkers.AreEqual), left, right),
            HqlSqlWalker.DOT when OperandOf(node.GetChild(0)) is { } owner => node.GetChild(1)
                .Text.Split('.')
                .Aggregate(owner, Member),
            _ => null,
        };

    private Expression Member(Expression owner, string name) =>
        scope.ReadNamed(owner, name)
        ?? throw scope.Context.Refuse(call, $"Its generator names '{name}', which is not mapped.");

    private string Write(IASTNode node)
    {
        if (OperandOf(node) is { } operand)
        {
            _operands.Add(scope.ToSql(operand));
            return Placeholder(_operands.Count - 1);
        }

        if (Operators.TryGetValue(node.Type, out var sign))
        {
            return $"({Write(node.GetChild(0))} {sign} {Write(node.GetChild(1))})";
        }

        return node.Type switch
        {
            HqlSqlWalker.METHOD_CALL => WriteCall(node.GetChild(0).Text, [.. node.GetChild(1)]),
            HqlSqlWalker.NOT => $"(not {Write(node.GetChild(0))})",
            HqlSqlWalker.UNARY_MINUS => $"(0 - {Write(node.GetChild(0))})",
            HqlSqlWalker.BNOT => $"(~{Write(node.GetChild(0))})",
            HqlSqlWalker.IS_NULL => $"({Write(node.GetChild(0))} is null)",
            HqlSqlWalker.IS_NOT_NULL => $"({Write(node.GetChild(0))} is not null)",
            HqlSqlWalker.LIKE => $"({Write(node.GetChild(0))} like {string.Join(' ', node.Skip(1).Select(Write))})",
            HqlSqlWalker.IN => WriteIn(node.GetChild(0), [.. node.GetChild(1)]),
            HqlSqlWalker.CASE => $"case {string.Join(' ', node.Select(Write))} end",
            HqlSqlWalker.WHEN => $"when {Write(node.GetChild(0))} then {Write(node.GetChild(1))}",
            HqlSqlWalker.ELSE or HqlSqlWalker.ESCAPE => $"{node.Text} {Write(node.GetChild(0))}",
            HqlSqlWalker.TRUE or HqlSqlWalker.FALSE => scope.Context.Syntax.Boolean(node.Type == HqlSqlWalker.TRUE),
            _ when node.ChildCount == 0 => node.Text,
            _ => throw scope.Context.Refuse(
                call,
                $"Its generator builds an HQL '{node.Text}'. Let it build functions and operators only, and write subqueries in LINQ."
            ),
        };
    }

    private string WriteCall(string name, List<IASTNode> arguments) =>
        name == "transparentcast" ? Write(arguments[0]) : scope.TemplateOf(name, [.. arguments.Select(Write)]);

    private string WriteIn(IASTNode item, List<IASTNode> list)
    {
        if (
            list is [var only]
            && OperandOf(only) is { } values
            && OperandOf(item) is { } value
            && QueryCalls.TryElementOf(values.Type) is not null
        )
        {
            _operands.Add(scope.Contains(values, value));
            return Placeholder(_operands.Count - 1);
        }

        return $"({Write(item)} in ({string.Join(", ", list.Select(Write))}))";
    }

    /// <summary>Puts the original operands back in place of the constants that the generator was given.</summary>
    private sealed class Restorer(Dictionary<Expression, Expression> constants) : ExpressionVisitor
    {
        protected override Expression VisitConstant(ConstantExpression node) =>
            constants.GetValueOrDefault(node) ?? node;
    }
}
