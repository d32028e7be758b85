using System.Linq.Expressions;
using System.Reflection;
using NHibernate;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// Groups rows into nested lists. Each row ends up in the result, so the database sends the columns that the lambda names, and the
/// lambda runs on those in place of entities.
/// </summary>
internal sealed class Grouping : ExpressionVisitor
{
    private static readonly string[] AllowedOperators =
    [
        "GroupBy",
        "Select",
        "OrderBy",
        "OrderByDescending",
        "ThenBy",
        "ThenByDescending",
        "Order",
        "OrderDescending",
        "Distinct",
        "ToList",
        "ToArray",
        "ToHashSet",
        "Count",
        "LongCount",
        "Sum",
        "Min",
        "Max",
        "Average",
    ];

    private readonly Dictionary<ParameterExpression, ParameterExpression> _parameters = [];

    private readonly List<(string Name, Func<Expression, Expression> On)> _columns = [];
    private readonly EntityModel _entity;
    private readonly LambdaExpression _lambda;

    /// <param name="entity">What the rows are.</param>
    /// <param name="groups">Makes the groups of all rows.</param>
    public Grouping(EntityModel entity, LambdaExpression groups)
    {
        _entity = entity;
        try
        {
            _lambda = (LambdaExpression)Visit(groups)!;
        }
        catch (Exception failure) when (failure is ArgumentException or InvalidOperationException)
        {
            throw ViewRules.Refuse(groups.Body, "Groups hold mapped values, not entities or their collections.");
        }

        if (_lambda.ReturnType != groups.ReturnType)
        {
            throw ViewRules.Refuse(groups.Body, "Select a record for each group.");
        }
    }

    /// <summary>The values that the lambda reads of a row.</summary>
    public Expression ColumnsOn(Expression row) => QueryCalls.Row(_columns.Select(column => column.On(row)));

    public object Apply(List<object?[]> rows) => ((Func<IEnumerable<object?[]>, object>)_lambda.Compile())(rows);

    public override Expression? Visit(Expression? node)
    {
        var bare =
            node is UnaryExpression { NodeType: ExpressionType.Convert } cast
            && Nullable.GetUnderlyingType(cast.Type) == cast.Operand.Type
                ? cast.Operand
                : node;
        if (
            bare is not MemberExpression
            || RootOf(bare) is not ParameterExpression row
            || !IsRow(row)
            || !IsValue(bare, row)
        )
        {
            return base.Visit(node);
        }

        var value = Expression.Lambda(bare, row);
        return Column(MemberPaths.TryOf(value)!, entity => QueryCalls.Inline(value, entity), row, node!.Type);
    }

    protected override Expression VisitTypeBinary(TypeBinaryExpression node) =>
        IsRow(node.Expression)
            ? Column($"is {node.TypeOperand}", entity => node.Update(entity), node.Expression, node.Type)
            : base.VisitTypeBinary(node);

    protected override Expression VisitUnary(UnaryExpression node)
    {
        RefuseRow(node.Operand, node);
        return base.VisitUnary(node);
    }

    protected override Expression VisitParameter(ParameterExpression node)
    {
        if (!_parameters.TryGetValue(node, out var mapped))
        {
            mapped = Expression.Parameter(Map(node.Type), node.Name);
            _parameters[node] = mapped;
        }

        return mapped;
    }

    protected override Expression VisitLambda<T>(Expression<T> node) =>
        Expression.Lambda(
            Map(typeof(T)),
            Visit(node.Body)!,
            node.Parameters.Select(parameter => (ParameterExpression)Visit(parameter)!)
        );

    protected override Expression VisitMember(MemberExpression node) =>
        node.Expression is { } owner && Map(owner.Type) != owner.Type
            ? Expression.Property(Visit(owner)!, node.Member.Name)
            : base.VisitMember(node);

    protected override Expression VisitMethodCall(MethodCallExpression node)
    {
        if (node.Method.DeclaringType != typeof(Enumerable))
        {
            RefuseRow(node.Object, node);
            return base.VisitMethodCall(node);
        }

        if (!AllowedOperators.Contains(node.Method.Name))
        {
            throw ViewRules.Refuse(
                node,
                "Groups are made after the rows are read, so filter the query or the list before GroupBy."
            );
        }

        return Expression.Call(Map(node.Method), node.Arguments.Select(argument => Visit(argument)!));
    }

    /// <summary>What a chain of members, casts and indexers starts at.</summary>
    private static Expression? RootOf(Expression? node) =>
        node switch
        {
            MemberExpression access => RootOf(access.Expression),
            UnaryExpression { NodeType: ExpressionType.Convert or ExpressionType.TypeAs } cast => RootOf(cast.Operand),
            MethodCallExpression { Method.Name: "get_Item" } indexer => RootOf(indexer.Object),
            _ => node,
        };

    private static T Read<T>(object?[] row, int column, string path)
    {
        if (row[column] is null && !QueryCalls.CanBeNull(typeof(T)))
        {
            throw new QueryException(
                $"The view read a null for {path}, which {typeof(T).Name} cannot hold. Declare it as {typeof(T).Name}?."
            );
        }

        return (T)row[column]!;
    }

    private bool IsRow(Expression? node) => node is ParameterExpression && node.Type == _entity.Type;

    /// <summary>Whether the path ends in a mapped value of the entity or of a subclass that it is cast to.</summary>
    private bool IsValue(Expression path, ParameterExpression row)
    {
        var first = path;
        while (first is MemberExpression { Expression: { } owner } && RootOf(owner) == row && !IsRowOrCast(owner))
        {
            first = owner;
        }

        var entity = first is MemberExpression { Expression: UnaryExpression cast }
            ? EntityModel.Find(_entity.Factory, cast.Type)
            : _entity;
        return MemberPaths.TryOf(path, row) is { } names
            && entity?.TryPath(names) is { HasManyValues: false, Element: not EntityType };

        bool IsRowOrCast(Expression node) => node == row || (node as UnaryExpression)?.Operand == row;
    }

    /// <summary>An array stands for the entity, so a cast or a method such as <c>GetType</c> would get the array.</summary>
    private void RefuseRow(Expression? operand, Expression node)
    {
        if (IsRow(operand))
        {
            throw ViewRules.Refuse(
                node,
                "Groups hold mapped values, not entities. Use members, or test the class with 'is'."
            );
        }
    }

    /// <summary>Reads a value that the database computes from the entity.</summary>
    private MethodCallExpression Column(string name, Func<Expression, Expression> on, Expression row, Type type)
    {
        if (!_columns.Exists(column => column.Name == name))
        {
            _columns.Add((name, on));
        }

        var index = _columns.FindIndex(column => column.Name == name);
        return Expression.Call(
            typeof(Grouping),
            nameof(Read),
            [type],
            Visit(row)!,
            Expression.Constant(index),
            Expression.Constant(name)
        );
    }

    private MethodInfo Map(MethodInfo method) =>
        method.IsGenericMethod
            ? method.GetGenericMethodDefinition().MakeGenericMethod(Array.ConvertAll(method.GetGenericArguments(), Map))
            : method;

    /// <summary>The type with an array of column values in place of each entity.</summary>
    private Type Map(Type type)
    {
        if (type == _entity.Type)
        {
            return typeof(object[]);
        }

        return type.IsGenericType
            ? type.GetGenericTypeDefinition().MakeGenericType(Array.ConvertAll(type.GetGenericArguments(), Map))
            : type;
    }
}
