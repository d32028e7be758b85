using System.Linq.Expressions;
using System.Reflection;

namespace OrmPatterns.NH.Querying;

/// <summary>Values that a query puts together: anonymous objects, records, tuples, arrays and objects with initializers.</summary>
internal static class Structures
{
    /// <summary>Whether one column can hold a value of the type.</summary>
    public static bool IsScalar(Type type) => TypeMappings.For(type) is not null;

    public static bool IsNullValue(this Scope scope, Expression resolved) =>
        resolved is NullNode || (resolved.IsEvaluable() && scope.Context.IsNull(resolved));

    public static Expression IsNullTest(Expression value) =>
        QueryMarkers.Call(nameof(QueryMarkers.AreEqual), value, Expression.Constant(null));

    public static Expression Choose(Expression test, Expression ifTrue, Expression ifFalse, Type type) =>
        Expression.Condition(test, QueryCalls.As(ifTrue, type), QueryCalls.As(ifFalse, type), type);

    /// <summary>The expressions that a structure is made from, or null if the node is no structure.</summary>
    public static IReadOnlyList<Expression>? PartsOf(Expression node) =>
        node switch
        {
            NewExpression created when !IsScalar(created.Type) => created.Arguments,
            NewArrayExpression { NodeType: ExpressionType.NewArrayInit } array when !IsScalar(array.Type) =>
                array.Expressions,
            MemberInitExpression initialized when initialized.Bindings.All(binding => binding is MemberAssignment) =>
            [
                .. initialized.NewExpression.Arguments,
                .. Assignments(initialized).Select(assignment => assignment.Expression),
            ],
            MethodCallExpression call when IsTupleFactory(call) => call.Arguments,
            _ => null,
        };

    /// <summary>Rebuilds a structure from other parts.</summary>
    public static Expression With(Expression node, IEnumerable<Expression> newParts)
    {
        var parts = newParts.Zip(PartsOf(node)!, (part, old) => QueryCalls.As(part, old.Type)).ToList();
        switch (node)
        {
            case NewExpression created:
                return created.Update(parts);
            case NewArrayExpression array:
                return array.Update(parts);
            case MethodCallExpression call:
                return call.Update(null, parts);
            default:
                var initialized = (MemberInitExpression)node;
                var count = initialized.NewExpression.Arguments.Count;
                var values = Assignments(initialized).Zip(parts.Skip(count)).ToDictionary();
                var bindings = initialized
                    .Bindings.Cast<MemberAssignment>()
                    .Select(binding => binding.Update(values[binding]));
                return initialized.Update(initialized.NewExpression.Update(parts.Take(count)), bindings);
        }
    }

    /// <summary>Whether both are structures whose parts correspond.</summary>
    public static bool AreAlike(Expression left, Expression right) =>
        (left, right) switch
        {
            _ when PartsOf(left) is null || PartsOf(right) is null => false,
            (NewExpression first, NewExpression second) => first.Type == second.Type
                && first.Constructor == second.Constructor,
            (NewArrayExpression first, NewArrayExpression second) => first.Expressions.Count
                == second.Expressions.Count,
            (MemberInitExpression first, MemberInitExpression second) => AreAlike(
                first.NewExpression,
                second.NewExpression
            ) && AssignedMembers(first).SequenceEqual(AssignedMembers(second)),
            (MethodCallExpression first, MethodCallExpression second) => first.Method == second.Method,
            _ => false,
        };

    /// <summary>For each part, the member that gives it back. Null where a constructor keeps it in some other way.</summary>
    public static IEnumerable<MemberInfo?> MembersOf(Expression node) =>
        node switch
        {
            NewExpression { Members: { } members } => members,
            NewExpression { Constructor: { } constructor } => ConstructorMembers.Of(constructor),
            MemberInitExpression initialized => MembersOf(initialized.NewExpression)
                .Concat(AssignedMembers(initialized)),
            MethodCallExpression call => ConstructorMembers.Of(call.Type.GetConstructors().Single()),
            _ => PartsOf(node)!.Select(_ => (MemberInfo?)null),
        };

    /// <summary>The part that a member gives back, if the node is a structure that has it.</summary>
    public static Expression? ValueOf(Expression node, MemberInfo member)
    {
        if (PartsOf(node) is not { } parts)
        {
            return null;
        }

        // An initializer runs after the constructor, and so has the last word.
        return MembersOf(node).Zip(parts).LastOrDefault(pair => pair.First?.Name == member.Name).Second;
    }

    private static IEnumerable<MemberAssignment> Assignments(MemberInitExpression node) =>
        node.Bindings.Cast<MemberAssignment>().OrderBy(assignment => assignment.Member.Name, StringComparer.Ordinal);

    private static IEnumerable<MemberInfo> AssignedMembers(MemberInitExpression node) =>
        Assignments(node).Select(assignment => assignment.Member);

    private static bool IsTupleFactory(MethodCallExpression call)
    {
        if (call is not { Method.Name: nameof(Tuple.Create), Arguments.Count: > 0 and < 8 })
        {
            return false;
        }

        var owner = call.Method.DeclaringType;
        return owner == typeof(Tuple) || owner == typeof(ValueTuple) || owner == typeof(KeyValuePair);
    }
}
