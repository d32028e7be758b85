using System.Dynamic;
using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>Turns the late-bound reading of a member, as Dynamic LINQ builds it, into the reading of an entry by that name.</summary>
internal sealed class DynamicMembers : ChainVisitor
{
    protected override Expression VisitExtension(Expression node) =>
        node is DynamicExpression { Binder: GetMemberBinder binder, Arguments: [var owner] } late
            ? QueryCalls.As(QueryMarkers.MemberOf(Visit(owner), binder.Name), late.Type)
            : base.VisitExtension(node);
}
