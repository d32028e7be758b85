using NHibernate;

namespace OrmPatterns.NH;

/// <summary>The row was changed or deleted since the entity was read.</summary>
public sealed class VersionConflictException : StaleObjectStateException
{
    internal VersionConflictException(string entityName, object? id)
        : base(entityName, id) { }

    /// <summary>Names the entity. The id is data, so it is in <see cref="StaleObjectStateException.Identifier"/> only.</summary>
    public override string Message =>
        $"{Names.Short(EntityName)} was changed or deleted since it was read: its version no longer matches. "
        + "Load it again in a new unit of work, and repeat the change.";
}
