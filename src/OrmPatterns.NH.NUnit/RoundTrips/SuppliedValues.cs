namespace OrmPatterns.NH.Verification;

/// <summary>The values that the user gives for constrained members.</summary>
internal sealed class SuppliedValues
{
    private readonly List<(Type Owner, string Path, Func<int, object?> Value, bool Varies)> _values = [];

    public void Add(Type owner, string path, Func<int, object?> value, bool varies) =>
        _values.Add((owner, path, value, varies));

    /// <summary>The last one that was given for the class or a base of it.</summary>
    public (Func<int, object?> Value, bool Varies)? Find(Type owner, string path) =>
        _values.FindLast(one => one.Path == path && one.Owner.IsAssignableFrom(owner)) is { Value: not null } found
            ? (found.Value, found.Varies)
            : null;
}
