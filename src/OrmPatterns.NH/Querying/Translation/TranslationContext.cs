using System.Linq.Expressions;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Querying;

/// <summary>What the translation of one query has found out so far.</summary>
internal sealed class TranslationContext(QueryCatalog catalog, QueryArguments arguments) : IDisposable
{
    private const int LongestQuote = 300;

    private readonly Dictionary<Expression, QueryValue> _values = [];
    private readonly Dictionary<Expression, bool> _isNull = [];
    private QueryArguments? _arguments = arguments;

    public QueryCatalog Catalog { get; } = catalog;

    public ISessionFactoryImplementor Factory => Catalog.Factory;

    public SqlSyntax Syntax => Catalog.Database.Syntax;

    public AliasGenerator Names { get; } = new();

    public IDictionary<string, IFilter> Filters =>
        _arguments!.Session?.EnabledFilters ?? new Dictionary<string, IFilter>();

    public List<Assumption> Assumptions { get; } = [];

    /// <summary>The tables that the query reads. Pending changes to them are flushed first.</summary>
    public HashSet<string> Tables { get; } = [];

    /// <summary>What each call must make sure of before it sends a statement.</summary>
    public List<Func<QueryContext, QueryArguments, ValueTask>> Checks { get; } = [];

    /// <summary>The lock modes, by the alias of the table.</summary>
    public Dictionary<string, LockMode> Locks { get; } = [];

    /// <summary>The locked tables whose entities the caller reads again, so that a changed version is no error.</summary>
    public HashSet<string> RowLocks { get; } = [];

    /// <summary>The table whose rows are locked only where no other transaction has them, and its entity.</summary>
    public (string Alias, EntityModel? Entity)? Claimed { get; set; }

    /// <summary>Set for a count, which must not lock the rows that it counts.</summary>
    public bool IgnoresLocks { get; set; }

    /// <summary>Whether the user's own code is running, whose failures are not the compiler's.</summary>
    public bool IsEvaluating { get; private set; }

    /// <summary>Whether the rules of views hold for what is being translated.</summary>
    public bool IsView { get; set; }

    /// <summary>The operator that is being translated, for messages.</summary>
    public MethodCallExpression? Operator { get; set; }

    public static string Quote(Expression node)
    {
        var text = node.ToString();
        return text.Length <= LongestQuote ? text : text[..LongestQuote] + "…";
    }

    /// <summary>
    /// The value of an expression that depends on no row. A call evaluates it once, however often it is used.
    /// </summary>
    public QueryValue ValueOf(Expression node)
    {
        if (!_values.TryGetValue(node, out var value))
        {
            value = Evaluator.ValueOf(node);
            _values[node] = value;
        }

        return value;
    }

    /// <summary>The value in this call, which must not decide anything about the SQL.</summary>
    public object? Peek(Expression node) => Read(ValueOf(node));

    /// <summary>Reads a value on which the SQL depends. A call with another answer gets a plan of its own.</summary>
    public object? Ask(QueryValue question)
    {
        var answer = Read(question);
        Assumptions.Add(new Assumption(question, answer));
        return answer;
    }

    /// <summary>The value of an expression on which the SQL depends, such as a <see cref="StringComparison"/>.</summary>
    public object? Assume(Expression node)
    {
        if (node is ConstantExpression constant)
        {
            return constant.Value;
        }

        if (!node.IsEvaluable())
        {
            throw Refuse(node, "It must have the same value for all rows.");
        }

        return Ask(ValueOf(node));
    }

    /// <summary>
    /// Whether the value passes a test in this call. A call with another result gets a plan of its own.
    /// </summary>
    public bool Holds(Expression node, Func<object?, bool> test) =>
        Ask(ValueOf(node).Map(value => Boxes.Of(test(value)))) is true;

    /// <summary>Whether an expression that depends on no row is null in this call.</summary>
    public bool IsNull(Expression node)
    {
        if (!QueryCalls.CanBeNull(node.Type) || node is NewExpression or MemberInitExpression or NewArrayExpression)
        {
            return false;
        }

        if (node is ConstantExpression constant)
        {
            return constant.Value is null;
        }

        if (!_isNull.TryGetValue(node, out var isNull))
        {
            isNull = Holds(node, value => value is null);
            _isNull[node] = isNull;
        }

        return isNull;
    }

    public SqlExpression Call(SqlFunction function, IType type, params SqlExpression[] operands) =>
        Sql.Call(Syntax.Template(function), type, operands);

    /// <summary>
    /// Makes the exception for an expression that has no SQL. It quotes the expression and its operator.
    /// </summary>
    public QueryTranslationException Refuse(Expression node, string? remedy = null, Exception? inner = null)
    {
        var lambdas = Operator?.Arguments.Select(QueryCalls.AsLambda).OfType<LambdaExpression>().Select(Quote).ToList();
        var place =
            lambdas is [_, ..] && node != Operator ? $" in {Operator!.Method.Name}({string.Join(", ", lambdas)})" : "";
        remedy ??= "Say it with what the database can compute.";
        return new QueryTranslationException(
            $"'{Quote(node)}'{place} cannot run in SQL. {remedy} Or apply it after ToListAsync.",
            inner
        );
    }

    /// <summary>
    /// Drops the call's arguments, because the plan outlives that call and must not keep its session alive.
    /// </summary>
    public void Dispose() => _arguments = null;

    private object? Read(QueryValue value)
    {
        IsEvaluating = true;
        var result = value.Read(_arguments!);
        IsEvaluating = false;
        return result;
    }
}

/// <summary>Booleans as objects, without a new box for each.</summary>
internal static class Boxes
{
    private static readonly object True = true;
    private static readonly object False = false;

    public static object Of(bool value) => value ? True : False;
}
