namespace OrmPatterns.NH.Verification;

/// <summary>The values that the user gives for constrained members.</summary>
internal sealed class SuppliedValues
{
    private readonly List<(Type Owner, string Path, Func<int, object?> Value, bool Varies)> _values = [];

    public void Add(Type owner, string path, Func<int, object?> value, bool varies) =>
        _values.Add((owner, path, value, varies));

    /// <summary>Finds the last value that was supplied for this member of the class, or of a base class.</summary>
    public (Func<int, object?> Value, bool Varies)? Find(Type owner, string path) =>
        _values.FindLast(entry => entry.Path == path && entry.Owner.IsAssignableFrom(owner))
            is { Value: not null } found
            ? (found.Value, found.Varies)
            : null;
}
