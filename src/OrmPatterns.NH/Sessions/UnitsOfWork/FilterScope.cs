using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Sessions.UnitsOfWork;

/// <summary>A change of a filter that lasts until it is disposed. Loaded collections follow it at both ends.</summary>
internal sealed class FilterScope : IDisposable
{
    private readonly UnitOfWork _unit;
    private readonly RowFilter _filter;
    private Action? _restore;

    /// <param name="unit">The unit of work.</param>
    /// <param name="filter">The filter.</param>
    /// <param name="change">Changes it, and returns what changes it back.</param>
    public FilterScope(UnitOfWork unit, RowFilter filter, Func<Action> change)
    {
        (_unit, _filter) = (unit, filter);
        Apply(unit, filter, () => _restore = change());
    }

    public static void Apply(UnitOfWork unit, RowFilter filter, Action change)
    {
        var lease = unit.Connection.Lease;
        using var turn = lease.Gate.Enter();
        if (
            lease is { Failure: null, WriteRefusal: null }
            && FilteredCollections.HaveChanges(unit.Session, filter.Roles)
        )
        {
            unit.Session.Flush();
        }

        change();
        FilteredCollections.Unload(unit.Session, filter.Roles);
    }

    public void Dispose()
    {
        if (_restore is { } restore && _unit.Session.IsOpen)
        {
            _restore = null;
            Apply(_unit, _filter, restore);
        }
    }
}
