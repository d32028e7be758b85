using OrmPatterns.NH.Features.Filters;
using OrmPatterns.NH.Sessions.UnitsOfWork;

namespace OrmPatterns.NH;

/// <summary>Switches the host's filters.</summary>
public static class FilterExtensions
{
    /// <summary>Switches a filter off until the result is disposed. The collections that it restricts are loaded anew at both ends.</summary>
    /// <param name="unit">The unit of work.</param>
    /// <param name="name">The name that <c>AddFilter</c> was given.</param>
    public static IDisposable WithoutFilter(this IUnitOfWork unit, string name)
    {
        var work = UnitOfWork.Of(unit);
        var all = work.Source.Model.Filters.OfType<HostFilter>().ToList();
        var filter = all.Find(one => one.Name == name)
            ?? throw new ArgumentException(
                $"There is no filter '{name}'. The database has: {string.Join(", ", all.Select(one => one.Name))}.",
                nameof(name)
            );
        return new FilterScope(work, filter, () => filter.Suspend(work.Session));
    }
}
