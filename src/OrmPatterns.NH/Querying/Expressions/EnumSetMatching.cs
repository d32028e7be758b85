using System.Collections.ObjectModel;
using System.Linq.Expressions;
using System.Reflection;
using NHibernate;
using NHibernate.Hql.Ast;
using NHibernate.Linq.Functions;
using NHibernate.Linq.Visitors;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>Tests the column of one member of an enum set. The member is a parameter, so one plan serves them all.</summary>
internal sealed class EnumSetMatching : BaseHqlGeneratorForMethod
{
    private static readonly MethodInfo Marker = typeof(EnumSetMatching).GetMethod(
        nameof(Has),
        BindingFlags.NonPublic | BindingFlags.Static
    )!;

    public EnumSetMatching() => SupportedMethods = [Marker];

    public static Array? MembersOf(IType type) => ((type as CompositeCustomType)?.UserType as IEnumSetType)?.Members;

    public static Expression Contains(Expression set, Array members, Slots slots, Func<object?[], object?> member) =>
        Expression.Call(
            Marker.MakeGenericMethod(members.GetType().GetElementType()!),
            set,
            slots.Add(NHibernateUtil.Int32, arguments => Array.IndexOf(members, member(arguments)))
        );

    public override bool AllowsNullableReturnType(MethodInfo method) => false;

    public override HqlTreeNode BuildHql(
        MethodInfo method,
        Expression targetObject,
        ReadOnlyCollection<Expression> arguments,
        HqlTreeBuilder treeBuilder,
        IHqlExpressionVisitor visitor
    )
    {
        var flags = Enum.GetValues(method.GetGenericArguments()[0])
            .Cast<object>()
            .Distinct()
            .Select(
                (member, i) =>
                    treeBuilder.BooleanAnd(
                        treeBuilder.Equality(visitor.Visit(arguments[1]).AsExpression(), treeBuilder.Constant(i)),
                        treeBuilder.Equality(
                            treeBuilder.Dot(
                                visitor.Visit(arguments[0]).AsExpression(),
                                treeBuilder.Ident(member.ToString())
                            ),
                            treeBuilder.True()
                        )
                    )
            );
        return flags.Cast<HqlBooleanExpression>().Aggregate((so, flag) => treeBuilder.BooleanOr(so, flag));
    }

    private static bool Has<TEnum>(object set, object index) =>
        throw new NotSupportedException("This operator runs only in the database.");
}
