using NHibernate;
using NHibernate.Engine;
using NHibernate.Mapping;

namespace OrmPatterns.NH.Mapping;

/// <summary>A filter that is on in every unit of work.</summary>
internal abstract class RowFilter
{
    /// <summary>The collections that it restricts.</summary>
    public HashSet<string> Roles { get; } = [];

    /// <summary>Whether its condition has a value from the host's services.</summary>
    public virtual bool HasValue => false;

    /// <summary>Whether what may be written depends on it, and not only what is read.</summary>
    public virtual bool FlushesBeforeChange => false;

    public virtual void BeforeChange(ISession session) { }

    public abstract void Enable(ISession session, IServiceProvider services);

    /// <summary>What brings the filter up to date, if its values in the host's services have changed.</summary>
    public virtual Action? Update(ISession session, IServiceProvider services) => null;

    /// <summary>Switches it off, and returns what switches it back.</summary>
    public abstract Action Suspend(ISession session);

    /// <summary>Whether a query would see this entity. Loading by id ignores NHibernate's filters, so repositories ask.</summary>
    public abstract bool Admits(ISession session, object entity);

    /// <summary>Whether a loaded entity may not be changed.</summary>
    public virtual bool ForbidsWrite(ISessionImplementor session, object entity) => false;

    /// <summary>The condition for a formula that reads the class, or null if it has none.</summary>
    public virtual string? InFormula(PersistentClass entity, Func<Property, Column, string> column) => null;

    /// <summary>Puts a condition on the class, and on each collection of it.</summary>
    public void Restrict(MappingModel model, PersistentClass entity, string name, string condition)
    {
        if (!entity.FilterMap.ContainsKey(name))
        {
            entity.AddFilter(name, condition);
        }

        foreach (var collection in model.Configuration.CollectionMappings)
        {
            var element = (collection.Element as OneToMany)?.ReferencedEntityName
                ?? (collection.Element as ManyToOne)?.ReferencedEntityName;
            var elementClass = element is null ? null : model.Configuration.GetClassMapping(element);
            if (elementClass is null || !MappingModel.IsKindOf(elementClass, entity))
            {
                continue;
            }

            Roles.Add(collection.Role);
            if (collection.Element is not ManyToOne link)
            {
                collection.FilterMap[name] = condition;
                continue;
            }

            // NHibernate applies the filter only to a joined element. It tests an outer join, in which a hidden row is all null.
            var id = elementClass.Key.ColumnIterator.First().GetText(model.Dialect);
            link.FetchMode = FetchMode.Join;
            collection.ManyToManyFilterMap[name] = $"({id} is not null and ({condition}))";
        }
    }
}
