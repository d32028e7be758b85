using System.Globalization;
using System.Linq.Expressions;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>Translates enums so that they compare by their numbers, however they are stored.</summary>
internal static class Enums
{
    /// <summary>Whether the type stores an enum by name, or by any other code than its number.</summary>
    public static bool IsCoded(IType type) =>
        QueryCalls.UnwrapNullable(type.ReturnedClass).IsEnum && type is not PersistentEnumType;

    /// <summary>The value as the enum's number.</summary>
    public static SqlExpression NumberOf(this Scope scope, SqlExpression value)
    {
        if (!IsCoded(value.TypeMapping))
        {
            return value;
        }

        var type = QueryCalls.UnwrapNullable(value.TypeMapping.ReturnedClass);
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

    /// <summary>
    /// Compares an enum that is stored by name, where "High" would be less than "Low". It lists the members that
    /// satisfy the comparison, which an index can serve.
    /// </summary>
    public static SqlExpression IsAmongMembers(
        this Scope scope,
        SqlExpression value,
        ExpressionType comparison,
        QueryValue bound
    )
    {
        var members = scope.MembersOf(value);
        IType[] types = [value.TypeMapping];
        var keys = bound.MapOnce(boundValue => new KeyList(
            types,
            [
                .. members
                    .Where(member => Comparisons.Holds(comparison, member.CompareTo(boundValue)))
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

        var value = scope.NumberOf(scope.ToSql(scope.StripConversions(owner)));
        var flag = scope.NumberOf(scope.ToSql(scope.StripConversions(argument), value.TypeMapping));
        return Sql.Compare(Comparator.Equal, Sql.Call("{0} & {1}", value.TypeMapping, value, flag), flag);
    }

    /// <summary>The members of a set of an enum, which has a boolean column for each. Null for any other value.</summary>
    public static Array? MembersOfSet(IType type) => ((type as CompositeCustomType)?.UserType as IEnumSetType)?.Members;

    /// <summary>A set of enum members as a sequence of the members whose columns are true.</summary>
    public static Expression AsSequence(ComponentNode set, Array members)
    {
        var type = members.GetType().GetElementType()!;
        var sequences = members.Cast<object>().Zip(set.Columns, MemberIfSet);
        return sequences.Aggregate((left, right) => QueryCalls.Call(left, nameof(Enumerable.Concat), right));

        Expression MemberIfSet(object member, SqlExpression column)
        {
            var number = Sql.Number(Convert.ToInt64(member, CultureInfo.InvariantCulture)).As(type);
            var single = Expression.NewArrayInit(type, new ValueNode(number, type, $"{member}"));
            return QueryCalls.Where(single, _ => new ValueNode(column, typeof(bool), set.Description));
        }
    }

    /// <summary>Whether a set of enum members contains one, which is a test of that member's column.</summary>
    public static SqlExpression SetContains(this Scope scope, ComponentNode set, Array members, Expression member)
    {
        return Sql.Or(members.Cast<object>().Zip(set.Columns, IsAskedAndSet));

        SqlExpression IsAskedAndSet(object candidate, SqlExpression column)
        {
            var isAsked = member.IsEvaluable()
                ? Sql.AsCondition(new SqlLiteral(scope.Context.Holds(member, candidate.Equals), TypeMappings.Boolean))
                : scope.Equal(member, Expression.Constant(candidate));
            return Sql.And(isAsked, Sql.AsCondition(column));
        }
    }

    /// <summary>A CASE that maps each member of the value's enum to a result, and any other value to null.</summary>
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
        var type = QueryCalls.UnwrapNullable(value.TypeMapping.ReturnedClass);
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
