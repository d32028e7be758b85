using System.Linq.Expressions;
using System.Runtime.CompilerServices;
using NHibernate.Engine;

namespace OrmPatterns.NH.Querying;

/// <summary>Translates a part of LINQ that one feature brings. There is no session while a query is being translated to be kept.</summary>
internal interface IFeatureRewrite
{
    Expression Rewrite(Expression query, ISessionImplementor? session);

    /// <summary>Finds at start-up what only the finished mappings can tell.</summary>
    void Check(ISessionFactoryImplementor factory) { }
}

/// <summary>The rewrites of each database.</summary>
internal sealed class FeatureRewrites : List<IFeatureRewrite>
{
    private static readonly ConditionalWeakTable<ISessionFactoryImplementor, FeatureRewrites> ByFactory = [];

    public static IEnumerable<IFeatureRewrite> Of(ISessionFactoryImplementor factory) =>
        ByFactory.TryGetValue(factory, out var rewrites) ? rewrites : [];

    public static Expression Apply(
        Expression query,
        ISessionFactoryImplementor factory,
        ISessionImplementor? session
    ) => Of(factory).Aggregate(query, (so, rewrite) => rewrite.Rewrite(so, session));

    public void UseFor(ISessionFactoryImplementor factory)
    {
        ByFactory.AddOrUpdate(factory, this);
        ForEach(rewrite => rewrite.Check(factory));
    }
}
