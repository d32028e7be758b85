namespace OrmPatterns.NH.Features.Associations;

/// <summary>
/// The children that a merge, or a query's look for changes, has saved before their collection was written. NHibernate finds
/// orphans by what was written, so it would keep one that is removed again before the flush.
/// </summary>
internal sealed class EarlyOrphans
{
    private readonly Dictionary<ChildCollection, Dictionary<object, List<object>>> _added = [];

    public void Add(ChildCollection rule, object owner, List<object> children)
    {
        if (children.Count > 0)
        {
            _added.TryAdd(rule, new Dictionary<object, List<object>>(ReferenceEqualityComparer.Instance));
            _added[rule].TryAdd(owner, []);
            _added[rule][owner].AddRange(children);
        }
    }

    /// <summary>Removes and returns the children that were recorded for one collection.</summary>
    public List<object>? Take(ChildCollection rule, object owner) =>
        _added.TryGetValue(rule, out var byOwner) && byOwner.Remove(owner, out var children) ? children : null;
}
