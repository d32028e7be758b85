using NHibernate;
using OrmPatterns.NH.Features.History;
using OrmPatterns.NH.Sessions.UnitsOfWork;

namespace OrmPatterns.NH;

/// <summary>Reads and writes the history of entities whose map calls <c>CurrentVersion</c>.</summary>
public static class VersionExtensions
{
    /// <summary>Shows all versions until the result is disposed. Collections of versions are loaded anew at both ends.</summary>
    public static IDisposable IncludeHistory(this IUnitOfWork unit) => Show(UnitOfWork.Of(unit), VersionView.History);

    /// <summary>Shows the versions that were current at an instant, until the result is disposed.</summary>
    public static IDisposable AsOf(this IUnitOfWork unit, DateTimeOffset instant) =>
        Show(UnitOfWork.Of(unit), new VersionView(Instant: instant));

    /// <summary>
    /// Closes the owner's current version, if it has one, and adds this one from the same instant.
    /// The owner's row stays locked until the unit ends, so that two units take turns.
    /// </summary>
    /// <param name="unit">The unit of work.</param>
    /// <param name="next">A new version with its owner set. Its validity is set here, from the host's <see cref="TimeProvider"/>.</param>
    /// <param name="cancellationToken">Ends the wait for the lock.</param>
    public static async Task<TVersion> SupersedeAsync<TVersion>(
        this IUnitOfWork unit,
        TVersion next,
        CancellationToken cancellationToken = default
    )
        where TVersion : class
    {
        ArgumentNullException.ThrowIfNull(next);
        var work = UnitOfWork.Of(unit);
        ((UnitOfWorkHandle)unit).Scope.ThrowIfReadOnly($"{next.GetType().Name} was to be superseded");
        var filter = FilterOf(work);
        var series = filter.Series.Find(series => series.VersionType.IsInstanceOfType(next))
            ?? throw new MappingException(
                $"{next.GetType().Name} has no versions to supersede. Call CurrentVersion in its map."
            );
        await work.RunAsync(() => new Supersession(work, filter, series).RunAsync(next, cancellationToken))
            .ConfigureAwait(false);
        return next;
    }

    private static VersionFilter FilterOf(UnitOfWork unit) =>
        unit.Source.Model.Filters.OfType<VersionFilter>().SingleOrDefault()
        ?? throw new MappingException("No entity of this database has versions. Call CurrentVersion in a map.");

    private static FilterScope Show(UnitOfWork unit, VersionView view) =>
        new(unit, [FilterOf(unit)], () => VersionFilter.Change(unit.Session, view));
}
