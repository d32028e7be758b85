using NHibernate;
using NHibernate.Context;

namespace OrmPatterns.NH.Sessions.UnitsOfWork;

/// <summary>Makes <c>GetCurrentSession</c> give the session of the running unit of work. NHibernate creates it by name.</summary>
internal sealed class UnitSessionContext : ICurrentSessionContext
{
    public Func<ISession>? Current { get; set; }

    public ISession CurrentSession() => Current?.Invoke() ?? throw UnitOfWorkException.None();
}
