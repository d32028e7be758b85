using NHibernate.Cfg;
using NHibernate.Mapping;

namespace OrmPatterns.NH.Mapping;

/// <summary>Tells which maps use a table. NHibernate makes two objects for a table whose name is spelled in two cases.</summary>
internal static class MappedTables
{
    public static bool IsSameAs(this Table table, Table other) =>
        table == other
        || (
            table.IsPhysicalTable
            && string.Equals(table.Name, other.Name, StringComparison.OrdinalIgnoreCase)
            && string.Equals(table.Schema, other.Schema, StringComparison.OrdinalIgnoreCase)
        );

    /// <summary>The entities that have columns in the table.</summary>
    public static IEnumerable<PersistentClass> EntitiesIn(this Configuration configuration, Table table) =>
        configuration.ClassMappings.Where(entity =>
            table.IsSameAs(entity.Table) || entity.JoinIterator.Any(join => table.IsSameAs(join.Table))
        );
}
