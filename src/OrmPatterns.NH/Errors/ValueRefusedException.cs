using NHibernate;

namespace OrmPatterns.NH;

/// <summary>A value was not sent, because the database would not give the same value back.</summary>
public sealed class ValueRefusedException : HibernateException
{
    internal ValueRefusedException(string? member, string reason, Exception? inner = null)
        : base($"{member ?? "A value"} {reason}", inner)
    {
        Member = member;
    }

    /// <summary>The mapped member, such as <c>Track.Name</c>, or null for a value that belongs to none.</summary>
    public string? Member { get; }
}
