using System.Diagnostics;
using NHibernate;
using NHibernate.Context;
using NHibernate.Engine;

namespace OrmPatterns.NH.Sessions.UnitsOfWork;

/// <summary>Makes <c>GetCurrentSession</c> give the session of the running unit of work. NHibernate creates it by name.</summary>
internal sealed class UnitSessionContext(ISessionFactoryImplementor factory) : ICurrentSessionContext
{
    public Func<ISession>? Current { get; set; }

    public ISession CurrentSession()
    {
        try
        {
            return Current?.Invoke() ?? throw UnitOfWorkException.None();
        }
        catch (UnitOfWorkException) when (IsAskedByEviction())
        {
            // A closed session can still make a cache key.
            using var session = factory.OpenSession();
            return session;
        }
    }

    /// <summary>
    /// Whether NHibernate is evicting a cache entry. It asks the current session to make the entry's key, and eviction
    /// must work outside a unit of work too.
    /// </summary>
    private static bool IsAskedByEviction() =>
        new StackTrace()
            .GetFrames()
            .Select(frame => frame.GetMethod())
            .Any(method =>
                method?.Module == typeof(ISession).Module
                && $"{method.DeclaringType?.Name}.{method.Name}".Contains("Evict", StringComparison.Ordinal)
            );
}
