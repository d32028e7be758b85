using System.Linq.Expressions;
using System.Reflection;
using NHibernate.Linq;

namespace OrmPatterns.NH.Querying;

/// <summary>What an expression depends on.</summary>
/// <param name="ReadsRows">Whether it has a row, a query or a function of the database in it.</param>
/// <param name="HasFreeParameter">Whether it reads the parameter of a lambda around it.</param>
/// <param name="HasSpan">Whether a span is in it, which the interpreter of expressions cannot hold.</param>
internal readonly record struct ExpressionFacts(bool ReadsRows, bool HasFreeParameter, bool HasSpan)
{
    /// <summary>Whether .NET can compute it from the values of a call alone.</summary>
    public bool IsEvaluable => !ReadsRows && !HasFreeParameter;

    public static ExpressionFacts Of(Expression node)
    {
        var finder = new Finder();
        finder.Visit(node);
        return finder.Found;
    }

    private sealed class Finder : ChainVisitor
    {
        private readonly List<ParameterExpression> _bound = [];

        public ExpressionFacts Found { get; private set; }

        protected override int MaxDepth => int.MaxValue;

        protected override Expression VisitExtension(Expression node)
        {
            Found = Found with { ReadsRows = Found.ReadsRows || node is not ArgumentNode };
            return node;
        }

        protected override Expression VisitLambda<T>(Expression<T> node)
        {
            _bound.AddRange(node.Parameters);
            Visit(node.Body);
            _bound.RemoveRange(_bound.Count - node.Parameters.Count, node.Parameters.Count);
            return node;
        }

        protected override Expression VisitParameter(ParameterExpression node)
        {
            Found = Found with { HasFreeParameter = Found.HasFreeParameter || !_bound.Contains(node) };
            return node;
        }

        protected override Expression VisitUnary(UnaryExpression node)
        {
            Found = Found with { HasSpan = Found.HasSpan || node.Type.IsByRefLike };
            return base.VisitUnary(node);
        }

        protected override Expression VisitMethodCall(MethodCallExpression node)
        {
            var runsOnlyInSql = node.Method.DeclaringType == typeof(QueryMarkers) || MustNotBeEvaluated(node.Method);
            Found = Found with
            {
                ReadsRows = Found.ReadsRows || runsOnlyInSql,
                HasSpan = Found.HasSpan || node.Type.IsByRefLike,
            };
            return base.VisitMethodCall(node);
        }

        protected override Expression VisitMember(MemberExpression node)
        {
            Found = Found with { ReadsRows = Found.ReadsRows || MustNotBeEvaluated(node.Member) };
            return base.VisitMember(node);
        }

        private static bool MustNotBeEvaluated(MemberInfo member)
        {
            var assembly = member.Module.Assembly;
            if (assembly == typeof(Queryable).Assembly || assembly == typeof(object).Assembly)
            {
                return false;
            }

            var attributes = member.GetCustomAttributes<LinqExtensionMethodAttributeBase>(inherit: false).ToList();
            return attributes.Count > 0
                && attributes.TrueForAll(attribute =>
                    attribute.PreEvaluation == LinqExtensionPreEvaluation.NoEvaluation
                );
        }
    }
}

internal static class ExpressionExtensions
{
    /// <inheritdoc cref="ExpressionFacts.IsEvaluable"/>
    public static bool IsEvaluable(this Expression node) =>
        node is LeafNode ? node is ArgumentNode : ExpressionFacts.Of(node).IsEvaluable;
}
