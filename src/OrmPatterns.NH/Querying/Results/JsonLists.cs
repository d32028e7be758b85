using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>A list in a JSON document comes with its row, so .NET can make other lists of it without a further statement.</summary>
internal static class JsonLists
{
    /// <summary>Null unless the node is a chain of operators on such a list that needs nothing else of the database.</summary>
    /// <param name="scope">Where the node is read.</param>
    /// <param name="node">A part of a result.</param>
    /// <param name="read">Reads a node as a value of a type.</param>
    public static Expression? TryReadWhole(Scope scope, Expression node, Func<Expression, Type, Expression> read)
    {
        if (
            node is not MethodCallExpression last
            || !QueryCalls.IsOperator(last)
            || QueryCalls.TryElementOf(last.Type) is null
        )
        {
            return null;
        }

        var (root, calls) = QueryCalls.Chain(last);
        var list = scope.Resolve(root);
        if (
            !JsonValues.IsSequence(list)
            || calls.SelectMany(call => call.Arguments.Skip(1)).Any(argument => ExpressionFacts.Of(argument).ReadsRows)
        )
        {
            return null;
        }

        // As in SQL, a list that is missing has no elements.
        var element = QueryCalls.ElementOf(list);
        var sequence = list.Type.IsArray ? list.Type : typeof(IEnumerable<>).MakeGenericType(element);
        var elements = Expression.Coalesce(
            Expression.Convert(read(list, list.Type), sequence),
            Expression.Convert(Expression.NewArrayInit(element), sequence)
        );
        return calls.Aggregate((Expression)elements, (source, call) =>
            call.Update(null, [source, .. call.Arguments.Skip(1).Select(argument => read(argument, argument.Type))])
        );
    }
}
