using NHibernate;

namespace OrmPatterns.NH;

/// <summary>A write would have changed, deleted or referred to a row of another tenant, or one that a filter hides. Nothing is stored.</summary>
public sealed class HiddenRowException : HibernateException
{
    private HiddenRowException(string message)
        : base(message) { }

    internal static HiddenRowException Filtered(string entityName, string attempt) =>
        new(
            $"A {Names.Short(entityName)} that a filter hides was to be {attempt}. If that is meant, do it inside WithoutFilter or IncludeDeleted."
        );

    internal static HiddenRowException OtherTenant(string entityName, string attempt) =>
        new(
            $"A {Names.Short(entityName)} of another tenant was to be {attempt}. If that is meant, do it inside AcrossTenants."
        );

    internal static HiddenRowException Upserted(string entityName) =>
        new(
            $"The key of a {entityName} to upsert belongs to a row of another class, or to one that a filter hides. Leave it out, or switch that filter off."
        );

    internal static HiddenRowException AllTenants(string attempt) =>
        new($"{attempt} If other tenants are meant too, do it inside AcrossTenants.");
}
