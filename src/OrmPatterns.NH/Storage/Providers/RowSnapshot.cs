namespace OrmPatterns.NH.Storage.Providers;

/// <summary>What a snapshot covers. Tables are named as in SQL.</summary>
/// <param name="MappedTables">All tables of their schemas are copied, and of those on the search path.</param>
/// <param name="KeptTables">A restore leaves these as they are.</param>
internal sealed record SnapshotScope(string[] MappedTables, string[] KeptTables);

/// <summary>All rows of a database at one time.</summary>
internal abstract class RowSnapshot : IDisposable
{
    /// <summary>Puts the rows back, and removes all others.</summary>
    public abstract Task RestoreAsync(CancellationToken cancellationToken);

    public virtual void Dispose() { }
}
