using NHibernate;

namespace OrmPatterns.NH.Sessions.Connections;

/// <summary>The unit of work that a connection belongs to.</summary>
internal interface IConnectionOwner
{
    ISession Session { get; }

    /// <summary>Reads the values of the filters again, unless an operation is running.</summary>
    void RefreshFilters();
}

/// <summary>What a database asks of the sessions that are not a unit of work's own.</summary>
internal interface ISessionRules
{
    /// <summary>Called at the start of each operation of such a session.</summary>
    /// <param name="session">The session.</param>
    /// <param name="unit">The session of the unit whose connection it shares, if it does.</param>
    void BeforeUse(ISession session, ISession? unit);

    /// <summary>A stateless session has no filters, so its statements are all that can be checked.</summary>
    void CheckStateless(string sql);
}
