using System.Linq.Expressions;
using NHibernate;
using NHibernate.Mapping;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Features.Filters;

/// <summary>A value that a filter's SQL takes, computed from the host's value. A list has the type of its elements.</summary>
internal sealed record FilterParameter(string Name, IType Type, bool IsList, Func<object?, object?> Read);

/// <summary>Writes a filter's predicate as a condition on the columns of one class, with the meaning that it has in C#.</summary>
/// <param name="model">The mappings.</param>
/// <param name="entity">The class.</param>
/// <param name="declared">The filter.</param>
/// <param name="parameters">Collects the parameters. Classes that need the same one share it.</param>
/// <param name="column">Writes a column of a mapped member, for where the condition will stand.</param>
/// <param name="prefix">Stands before the name of each parameter.</param>
internal sealed class FilterSql(
    MappingModel model,
    PersistentClass entity,
    FilterDeclaration declared,
    Dictionary<(Expression, string), FilterParameter> parameters,
    Func<Property, Column, string> column,
    string prefix = ""
)
{
    /// <summary>What a parameter takes from the value of its expression.</summary>
    private enum ParameterKind
    {
        /// <summary>The value, as the type of the column that it is compared with.</summary>
        Value,

        /// <summary>The elements of a list.</summary>
        List,

        /// <summary>1 if the list contains null, and otherwise 0.</summary>
        HasNull,

        /// <summary>1 if the value is true, and otherwise 0.</summary>
        IsTrue,

        /// <summary>1 if the value is null, and otherwise 0.</summary>
        IsNull,
    }

    // NHibernate finds the table of a column only if a space follows its name.
    public string Write() => Condition(declared.Predicate.Body);

    private static Expression WithoutConversions(Expression node) =>
        node is UnaryExpression { NodeType: ExpressionType.Convert } conversion
            ? WithoutConversions(conversion.Operand)
            : node;

    private string Condition(Expression node) =>
        node switch
        {
            _ when !ReadsRow(node) => $"{Parameter(node, NHibernateUtil.Int32, ParameterKind.IsTrue)} = 1",
            BinaryExpression { NodeType: ExpressionType.AndAlso } both =>
                $"( {Condition(both.Left)} and {Condition(both.Right)} )",
            BinaryExpression { NodeType: ExpressionType.OrElse } either =>
                $"( {Condition(either.Left)} or {Condition(either.Right)} )",
            UnaryExpression { NodeType: ExpressionType.Not, Operand: MemberExpression flag } => Compare(
                flag,
                "=",
                Expression.Constant(false),
                node
            ),
            UnaryExpression { NodeType: ExpressionType.Not } not => Negate(Condition(not.Operand)),
            MemberExpression flag => Compare(flag, "=", Expression.Constant(true), node),
            BinaryExpression { NodeType: ExpressionType.NotEqual, Right: ConstantExpression { Value: null } } test =>
                $"{Member(test.Left).Sql} is not null",
            BinaryExpression { NodeType: ExpressionType.NotEqual } test => Negate(
                Comparison(test, ExpressionType.Equal)
            ),
            BinaryExpression test => Comparison(test, test.NodeType),
            MethodCallExpression { Method.Name: "Contains", Object: { } list, Arguments: [var item] }
                when list.Type != typeof(string) => Contains(list, item),
            MethodCallExpression { Method.Name: "Contains", Object: null, Arguments: [var list, var item, ..] } =>
                Contains(
                    list is MethodCallExpression { Method.Name: "op_Implicit" } span ? span.Arguments[0] : list,
                    item
                ),
            _ => throw Unsupported(node),
        };

    private static string Negate(string condition) => $"case when {condition} then 0 else 1 end = 1";

    private string Comparison(BinaryExpression test, ExpressionType kind)
    {
        var isReversed = !ReadsRow(test.Left);
        var sign = kind switch
        {
            ExpressionType.Equal => "=",
            ExpressionType.LessThan => isReversed ? ">" : "<",
            ExpressionType.LessThanOrEqual => isReversed ? ">=" : "<=",
            ExpressionType.GreaterThan => isReversed ? "<" : ">",
            ExpressionType.GreaterThanOrEqual => isReversed ? "<=" : ">=",
            _ => throw Unsupported(test),
        };
        return isReversed ? Compare(test.Right, sign, test.Left, test) : Compare(test.Left, sign, test.Right, test);
    }

    private string Compare(Expression member, string sign, Expression value, Expression whole)
    {
        var (sql, type, canBeNull) = Member(member);
        if (WithoutConversions(value) is ConstantExpression { Value: null })
        {
            return sign == "=" ? $"{sql} is null" : "1 = 0";
        }

        if (ReadsRow(value) || (sign != "=" && type is EnumStringType))
        {
            throw Unsupported(whole);
        }

        var test = $"{sql} {sign} {Parameter(value, type, ParameterKind.Value)}";
        if (sign != "=" || !canBeNull || !CanBeNull(value))
        {
            return test;
        }

        // In C#, null equals null.
        var valueIsNull = Parameter(value, NHibernateUtil.Int32, ParameterKind.IsNull);
        return $"( {test} or ( {sql} is null and {valueIsNull} = 1 ) )";
    }

    private bool CanBeNull(Expression value)
    {
        var operand = WithoutConversions(value);
        if (declared.ValueIsNeverNull || operand is ConstantExpression)
        {
            return false;
        }

        return !operand.Type.IsValueType || Nullable.GetUnderlyingType(operand.Type) is not null;
    }

    private string Contains(Expression list, Expression item)
    {
        var (sql, type, canBeNull) = Member(item);
        if (ReadsRow(list))
        {
            throw Unsupported(list);
        }

        var test = $"{sql} in ( {Parameter(list, type, ParameterKind.List)} )";
        if (!canBeNull || !CanBeNull(item))
        {
            return test;
        }

        // In C#, a list can contain null.
        var hasNull = Parameter(list, NHibernateUtil.Int32, ParameterKind.HasNull);
        return $"( {test} or ( {sql} is null and {hasNull} = 1 ) )";
    }

    private static object? ConvertToColumnType(object? value, IType type) =>
        value is null || type.ReturnedClass.IsInstanceOfType(value)
            ? value
            : StoredValues.ConvertTo(type.ReturnedClass, value);

    private static Func<object?, object?> ConverterFor(ParameterKind kind, IType type) =>
        kind switch
        {
            ParameterKind.Value => value => ConvertToColumnType(value, type),
            ParameterKind.IsTrue => value => value is true ? 1 : 0,
            ParameterKind.IsNull => value => value is null ? 1 : 0,
            ParameterKind.HasNull => values =>
                (values as System.Collections.IEnumerable)?.Cast<object?>().Contains(null) == true ? 1 : 0,
            _ => values => values,
        };

    /// <summary>Returns the placeholder for an expression, and adds its parameter if it is new.</summary>
    private string Parameter(Expression value, IType type, ParameterKind kind)
    {
        var key = (value, $"{type.Name} {kind}");
        if (!parameters.TryGetValue(key, out var parameter))
        {
            var read = CompileReader(value);
            var convert = ConverterFor(kind, type);
            parameter = new FilterParameter($"p{parameters.Count}", type, IsList: kind == ParameterKind.List, host =>
                convert(ReadOrNull(read, host))
            );
            parameters[key] = parameter;
        }

        return $":{prefix}{parameter.Name}";
    }

    /// <summary>Compiles a part of the predicate into a function of the host's value.</summary>
    private Func<object?, object?> CompileReader(Expression value)
    {
        var hostValue = declared.Predicate.Parameters[1];
        var untyped = Expression.Parameter(typeof(object));
        var body = Expression.Invoke(Expression.Lambda(value, hostValue), Expression.Convert(untyped, hostValue.Type));
        return Expression.Lambda<Func<object?, object?>>(Expression.Convert(body, typeof(object)), untyped).Compile();
    }

    // In "user == null || row.Owner == user.Id", C# would not read the right side, but SQL needs a value for it.
    private static object? ReadOrNull(Func<object?, object?> read, object? host)
    {
        try
        {
            return read(host);
        }
        catch (Exception failure) when (host is null && failure is NullReferenceException or InvalidOperationException)
        {
            return null;
        }
    }

    /// <summary>
    /// Resolves a path from the row to its single column. It may go through components, and end in the id of a
    /// reference.
    /// </summary>
    private (string Sql, IType Type, bool CanBeNull) Member(Expression member)
    {
        var names = MemberPaths.TryOf(member, declared.Predicate.Parameters[0])?.Split('.')
            ?? throw Unsupported(member);
        var declaration = $"A filter on {declared.Predicate.Parameters[0].Type.Name}";
        var property = MappingModel.PropertyOf(entity, names[0], declaration);
        var value = property;
        var next = 1;
        for (; next < names.Length && value.Value is Component component; next++)
        {
            value = component.PropertyIterator.FirstOrDefault(part => part.Name == names[next])
                ?? throw Unsupported(member);
        }

        var target = value.Value is ManyToOne { ReferencedPropertyName: null } reference
            ? model.Configuration.GetClassMapping(reference.ReferencedEntityName)
            : null;
        var isId = next == names.Length - 1 && target?.IdentifierProperty?.Name == names[next];
        var isResolved = next == names.Length || isId;
        if (!isResolved || MappingModel.ColumnsOf(value, declaration) is not [var only])
        {
            throw Unsupported(member);
        }

        return (column(property, only), isId ? target!.Identifier.Type : value.Type, only.IsNullable);
    }

    private bool ReadsRow(Expression node) => QueryCalls.Uses(node, declared.Predicate.Parameters[0]);

    private MappingException Unsupported(Expression node) =>
        new(
            $"A filter on {Names.Short(entity.EntityName)} cannot use '{node}'. It can compare the entity's own columns and the ids of its references with values, test them against a list, and use &&, || and !."
        );
}
