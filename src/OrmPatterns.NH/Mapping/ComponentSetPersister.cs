using NHibernate.Cache;
using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.Persister.Collection;
using NHibernate.SqlCommand;

namespace OrmPatterns.NH.Mapping;

/// <summary>Deletes an element of a set by all of its parts. NHibernate leaves out those that can be null, and so deletes others too.</summary>
internal sealed class ComponentSetPersister(
    Collection collection,
    ICacheConcurrencyStrategy cache,
    ISessionFactoryImplementor factory
) : BasicCollectionPersister(collection, cache, factory)
{
    public static bool IsNeededBy(Collection collection) =>
        collection is { IsSet: true, Element: Component element, CollectionPersisterClass: null, CustomSQLDelete: null }
        && element.ColumnIterator.OfType<Column>().DistinctBy(column => column.IsNullable).Count() == 2;

    // The base constructor calls this, before any code of this class could run.
    protected override SqlCommandInfo GenerateDeleteRowString(bool[] columnNullness)
    {
        elementColumnIsSettable.CopyTo(elementColumnIsInPrimaryKey, 0);
        return base.GenerateDeleteRowString(columnNullness);
    }
}
