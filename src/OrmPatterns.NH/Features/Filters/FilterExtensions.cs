using NHibernate;
using OrmPatterns.NH.Features.Filters;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Sessions.UnitsOfWork;

namespace OrmPatterns.NH;

/// <summary>Switches the host's filters. The collections that a filter restricts are loaded anew at both ends.</summary>
public static class FilterExtensions
{
    /// <summary>Switches a filter off until the result is disposed.</summary>
    /// <param name="unit">The unit of work.</param>
    /// <param name="name">The name that <c>AddFilter</c> was given.</param>
    public static IDisposable WithoutFilter(this IUnitOfWork unit, string name)
    {
        var work = UnitOfWork.Of(unit);
        var filters = work
            .Source.Model.Filters.OfType<HostFilter>()
            .Where(filter => filter is not StrictFilter)
            .ToList();
        var filter = filters.Find(candidate => candidate.Name == name)
            ?? throw new ArgumentException(
                $"There is no filter '{name}'. The database has: {string.Join(", ", filters.Select(candidate => candidate.Name))}.",
                nameof(name)
            );
        return FilterScope.Suspend(work, [filter]);
    }

    /// <summary>Lets the unit read and write the rows of all tenants until the result is disposed. It flushes at both ends.</summary>
    public static IDisposable AcrossTenants(this IUnitOfWork unit) =>
        Suspend<TenantFilter>(UnitOfWork.Of(unit), "AddTenancy");

    /// <summary>Shows the rows that are marked as deleted until the result is disposed. It flushes at both ends.</summary>
    public static IDisposable IncludeDeleted(this IUnitOfWork unit) => IncludeDeleted(UnitOfWork.Of(unit));

    internal static IDisposable IncludeDeleted(UnitOfWork unit) => Suspend<SoftDeleteFilter>(unit, "AddSoftDelete");

    private static FilterScope Suspend<T>(UnitOfWork unit, string declaration)
        where T : RowFilter
    {
        var filters = unit.Source.Model.Filters.FindAll(filter => filter is T);
        if (filters.Count == 0)
        {
            throw new MappingException($"The database has no such filter. Call {declaration} where it is registered.");
        }

        return FilterScope.Suspend(unit, filters);
    }
}
