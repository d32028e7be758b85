using NHibernate;

namespace OrmPatterns.NH;

/// <summary>Gives the failures that NHibernate finds by itself the same types as those that the database finds.</summary>
internal static class NHibernateErrors
{
    public static Exception? Translate(Exception failure) =>
        failure switch
        {
            VersionConflictException => null,
            StaleObjectStateException stale => new VersionConflictException(stale.EntityName, stale.Identifier),
            StaleStateException => new VersionConflictException("A row", id: null),
            PropertyValueException { InnerException: ValueRefusedException refused } => refused,
            PropertyValueException { InnerException: TransientObjectException } unsaved => new TransientObjectException(
                $"{Names.Short(unsaved.EntityName)}.{unsaved.PropertyName} refers to an entity that was never added. Add that first, or map the reference with Cascade.SaveUpdate()."
            ),
            PropertyValueException { InnerException: null } missing => new NotNullViolationException(
                $"{Names.Short(missing.EntityName)}.{missing.PropertyName}",
                missing
            )
            {
                FindMembersAsync = () => Task.FromResult<string[]>([missing.PropertyName]),
            },
            _ => null,
        };
}
