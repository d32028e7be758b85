using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Sessions.UnitsOfWork;

/// <summary>
/// A change of filters that lasts until it is disposed. The collections under those filters are unloaded at the start
/// and at the end.
/// </summary>
internal sealed class FilterScope : IDisposable
{
    private readonly UnitOfWork _unit;
    private readonly List<RowFilter> _filters;
    private Action? _restore;

    /// <param name="unit">The unit of work.</param>
    /// <param name="filters">The filters.</param>
    /// <param name="change">Changes them, and returns what changes them back.</param>
    public FilterScope(UnitOfWork unit, List<RowFilter> filters, Func<Action> change)
    {
        _unit = unit;
        _filters = filters;
        using var turn = unit.Connection.Lease.Gate.Enter();
        Flush(unit, filters);
        Change(unit, filters, () => _restore = change());
    }

    public static FilterScope Suspend(UnitOfWork unit, List<RowFilter> filters) =>
        new(unit, filters, () =>
            (Action)Delegate.Combine([.. filters.Select(filter => filter.Suspend(unit.Session))])!
        );

    /// <summary>
    /// Flushes, and changes the filters. The change is made even if the flush fails, so that no filter stays off.
    /// </summary>
    public static void Apply(UnitOfWork unit, List<RowFilter> filters, Action change)
    {
        using var turn = unit.Connection.Lease.Gate.Enter();
        try
        {
            Flush(unit, filters);
        }
        finally
        {
            Change(unit, filters, change);
        }
    }

    public void Dispose()
    {
        if (_restore is { } restore && _unit.Session.IsOpen)
        {
            _restore = null;
            Apply(_unit, _filters, restore);
        }
    }

    /// <summary>Writes pending changes while the filters that they were made under are still in force.</summary>
    private static void Flush(UnitOfWork unit, List<RowFilter> filters)
    {
        if (unit.Connection.Lease is not { Failure: null, WriteRefusal: null })
        {
            return;
        }

        var needsFlush = filters.Exists(filter =>
            filter.FlushesBeforeChange || FilteredCollections.HaveChanges(unit.Session, filter.Roles)
        );
        if (needsFlush)
        {
            unit.Session.Flush();
        }
    }

    private static void Change(UnitOfWork unit, List<RowFilter> filters, Action change)
    {
        filters.ForEach(filter => filter.BeforeChange(unit.Session));
        change();
        filters.ForEach(filter => FilteredCollections.Unload(unit.Session, filter.Roles));
    }
}
