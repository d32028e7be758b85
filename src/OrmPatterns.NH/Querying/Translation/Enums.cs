using System.Globalization;
using System.Linq.Expressions;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>Enums mean their numbers, however they are stored.</summary>
internal static class Enums
{
    /// <summary>Whether the type stores an enum by name, or by any other code than its number.</summary>
    public static bool IsCoded(IType type) =>
        QueryCalls.Plain(type.ReturnedClass).IsEnum && type is not PersistentEnumType;

    /// <summary>The value as the enum's number.</summary>
    public static SqlExpression NumberOf(this Scope scope, SqlExpression value)
    {
        if (!IsCoded(value.TypeMapping))
        {
            return value;
        }

        var type = QueryCalls.Plain(value.TypeMapping.ReturnedClass);
        if (value is SqlParameter parameter)
        {
            return parameter with { TypeMapping = TypeMappings.For(type)! };
        }

        return scope
            .ForEachMember(value, member => Sql.Number(Convert.ToInt64(member, CultureInfo.InvariantCulture)))
            .As(type);
    }

    /// <summary>The value as the column of another mapping of the same enum stores it.</summary>
    public static SqlExpression Recode(this Scope scope, SqlExpression value, IType target) =>
        scope.ForEachMember(value, member => new SqlParameter(QueryValue.Constant(member), target));

    /// <summary>The member's name. A number that no member has is its digits, as in C#.</summary>
    public static SqlExpression NameOf(this Scope scope, SqlExpression value, Type type)
    {
        if (value.TypeMapping is EnumStringType && !IsOverridden(value.TypeMapping))
        {
            return value.As(TypeMappings.String);
        }

        if (value.TypeMapping.ReturnedClass != type)
        {
            value = value.As(type);
        }

        return Sql.Coalesce(
            scope.ForEachMember(value, member => Sql.Text(member.ToString())),
            TextFunctions.Digits(value)
        );

        static bool IsOverridden(IType mapping) => mapping.GetType().Assembly != typeof(IType).Assembly;
    }

    /// <summary>By name, "High" is less than "Low". So the members that satisfy the comparison are listed, which an index can serve.</summary>
    public static SqlExpression IsAmongMembers(
        this Scope scope,
        SqlExpression value,
        ExpressionType comparison,
        QueryValue bound
    )
    {
        var members = scope.MembersOf(value);
        IType[] types = [value.TypeMapping];
        var keys = bound.MapOnce(given => new KeyList(
            types,
            [
                .. members
                    .Where(member => Comparisons.Holds(comparison, member.CompareTo(given)))
                    .Select(member => new object?[] { member }),
            ]
        ));
        return Sql.InList([value], keys);
    }

    public static SqlExpression? TranslateEnumCall(this Scope scope, MethodCallExpression call)
    {
        if (
            call is not { Method.Name: nameof(Enum.HasFlag), Object: { } owner, Arguments: [var argument] }
            || call.Method.DeclaringType != typeof(Enum)
        )
        {
            return null;
        }

        var value = scope.NumberOf(scope.ToSql(scope.Bare(owner)));
        var flag = scope.NumberOf(scope.ToSql(scope.Bare(argument), value.TypeMapping));
        return Sql.Compare(Comparator.Equal, Sql.Call("{0} & {1}", value.TypeMapping, value, flag), flag);
    }

    /// <summary>The members of a set of an enum, which has a boolean column for each. Null for any other value.</summary>
    public static Array? MembersOfSet(IType type) => ((type as CompositeCustomType)?.UserType as IEnumSetType)?.Members;

    /// <summary>Such a set as a sequence of its members.</summary>
    public static Expression AsSequence(ComponentNode set, Array members)
    {
        var type = members.GetType().GetElementType()!;
        var sequences = members
            .Cast<object>()
            .Zip(set.Columns, (member, column) =>
                QueryCalls.Where(
                    Expression.NewArrayInit(
                        type,
                        new ValueNode(
                            Sql.Number(Convert.ToInt64(member, CultureInfo.InvariantCulture)).As(type),
                            type,
                            $"{member}"
                        )
                    ),
                    _ => new ValueNode(column, typeof(bool), set.Description)
                )
            );
        return sequences.Aggregate((left, right) => QueryCalls.Call(left, nameof(Enumerable.Concat), right));
    }

    /// <summary>Whether such a set has a member, which is a test of one column.</summary>
    public static SqlExpression SetContains(this Scope scope, ComponentNode set, Array members, Expression member) =>
        Sql.Or(
            members
                .Cast<object>()
                .Zip(set.Columns, (one, column) =>
                {
                    var isAsked = member.IsEvaluable()
                        ? Sql.AsCondition(new SqlLiteral(scope.Context.Holds(member, one.Equals), TypeMappings.Boolean))
                        : scope.Equal(member, Expression.Constant(one));
                    return Sql.And(isAsked, Sql.AsCondition(column));
                })
        );

    private static SqlExpression ForEachMember(this Scope scope, SqlExpression value, Func<Enum, SqlExpression> result)
    {
        var members = scope.MembersOf(value);
        var rest = Sql.Null(members.Count == 0 ? value.TypeMapping : result(members[0]).TypeMapping);
        foreach (var member in Enumerable.Reverse(members))
        {
            var isMember = Sql.Compare(
                Comparator.Equal,
                value,
                new SqlParameter(QueryValue.Constant(member), value.TypeMapping)
            );
            rest = Sql.Case(isMember, result(member), rest);
        }

        return rest;
    }

    private static List<Enum> MembersOf(this Scope scope, SqlExpression value)
    {
        var type = QueryCalls.Plain(value.TypeMapping.ReturnedClass);
        if (type.IsDefined(typeof(FlagsAttribute), inherit: false))
        {
            var remedy = IsCoded(value.TypeMapping)
                ? "It holds flags by name, which have no order in SQL. Store it as a number, with CustomType."
                : "Flags have a name for each combination. Test them with HasFlag.";
            throw scope.Context.Refuse(new ValueNode(value, type, type.Name), remedy);
        }

        return [.. Enum.GetValues(type).Cast<Enum>().Distinct()];
    }
}
