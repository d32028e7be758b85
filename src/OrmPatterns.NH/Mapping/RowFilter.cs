using NHibernate;

namespace OrmPatterns.NH.Mapping;

/// <summary>A filter that is on in every unit of work.</summary>
internal abstract class RowFilter
{
    public abstract void Enable(ISession session);

    /// <summary>Whether a query would see this entity. Loading by id ignores NHibernate's filters, so repositories ask.</summary>
    public abstract bool Admits(ISession session, object entity);
}
