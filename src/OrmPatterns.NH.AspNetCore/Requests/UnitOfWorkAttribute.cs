using System.Data;

namespace OrmPatterns.NH;

/// <summary>Sets how an endpoint's unit of work runs. The one nearest to the endpoint applies, and applies whole.</summary>
[AttributeUsage(AttributeTargets.Class | AttributeTargets.Method)]
public sealed class UnitOfWorkAttribute : Attribute
{
    /// <summary>Whether writes are refused. If it is not set, they are for GET and HEAD.</summary>
    public bool ReadOnly
    {
        get => ReadOnlyIfSet ?? false;
        set => ReadOnlyIfSet = value;
    }

    /// <summary>By default the database's own.</summary>
    public IsolationLevel IsolationLevel { get; set; } = IsolationLevel.Unspecified;

    /// <summary>Whether to commit even if the status is 400 or more, as for a failed login that is counted. An exception still rolls back.</summary>
    public bool CommitOnErrorStatus { get; set; }

    /// <summary>Whether a read-only unit insists on the primary, where it would otherwise go to a standby, which may lag.</summary>
    public bool UsePrimary { get; set; }

    /// <summary>Whether the endpoint has no unit of work. It can start its own with <see cref="IUnitOfWorkRunner"/>.</summary>
    public bool None { get; set; }

    internal bool? ReadOnlyIfSet { get; set; }
}
