using NHibernate.Engine;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Repositories;

/// <summary>What a call wants of a method's rows.</summary>
internal enum ResultKind
{
    Results,

    /// <summary>Results in an order without ties.</summary>
    Pages,

    /// <summary>Results in such an order, each with its keys.</summary>
    Keyset,
    Count,
    Existence,
}

/// <summary>What may differ between two calls of a method.</summary>
internal readonly record struct CallValues(object?[] Arguments, Sort Sort, string[] FetchPaths);

/// <summary>A repository method that has been checked against the mappings of one database.</summary>
internal abstract class BoundMethod(EntityModel entity)
{
    public EntityModel Entity { get; } = entity;

    public abstract RowQuery Rows(ISessionImplementor session, CallValues call, ResultKind wanted);
}
