using System.Linq.Expressions;
using NHibernate.Engine;

namespace OrmPatterns.NH.Querying;

/// <summary>What a feature asks of updates and inserts by query.</summary>
internal interface IChangeRule
{
    /// <summary>Called once for each plan in LINQ. It may refuse the changes, add to them, and add checks for each call.</summary>
    /// <param name="scope">Where the values are read.</param>
    /// <param name="entity">What is changed.</param>
    /// <param name="changes">The new values.</param>
    /// <param name="addToInsert">Makes the changes for a further member. Null for an update.</param>
    void Apply(
        Scope scope,
        EntityColumns entity,
        List<ColumnChange> changes,
        Func<string, Expression, IEnumerable<ColumnChange>>? addToInsert
    );

    /// <summary>Called before each run in HQL.</summary>
    ValueTask CheckAsync(QueryContext context, HqlChange change, QueryParameters parameters);
}

/// <summary>Lets a feature do something else with the rows that a query would delete.</summary>
internal interface IDeleteReplacement
{
    bool AppliesTo(ISessionImplementor session, Type entity);

    /// <summary>Returns how many entities it has dealt with.</summary>
    ValueTask<int> RunAsync(QueryContext context, EntityModel entity, List<object?[]> keys);

    /// <inheritdoc cref="RunAsync(QueryContext, EntityModel, List{object[]})"/>
    ValueTask<int> RunAsync(QueryContext context, IEnumerable<object> entities);
}

/// <summary>The rules of one database. Its features fill them while the maps are bound.</summary>
internal sealed class ChangeFeatures
{
    public List<IChangeRule> Rules { get; } = [];

    public IDeleteReplacement? Deletes { get; set; }

    public static ChangeFeatures Of(ISessionFactoryImplementor factory) =>
        QueryCatalog.Of(factory).Model.Feature<ChangeFeatures>();
}
