using System.Data.Common;
using NHibernate;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sessions.UnitsOfWork;

/// <summary>
/// Holds the <see cref="UnitScope"/> that a DI scope is running. An error page that is run again in the same request
/// gets a new one.
/// </summary>
internal sealed class ScopeSlot
{
    private AsyncLocal<UnitScope?>? _borrower;

    public UnitScope? Scope
    {
        get => _borrower?.Value ?? field;
        set;
    }

    /// <summary>Makes the services use another scope, for the calling async method only.</summary>
    public void Lend(UnitScope borrower) => LazyInitializer.EnsureInitialized(ref _borrower).Value = borrower;
}

/// <summary>
/// The <see cref="IUnitOfWork"/> that services are given. It can be injected anywhere, since it finds its unit of work
/// only when it is used.
/// </summary>
internal sealed class UnitOfWorkHandle(ScopeSlot slot, RegisteredDatabase database) : IUnitOfWork
{
    public RegisteredDatabase Database { get; } = database;

    public UnitScope Scope => slot.Scope ?? throw UnitOfWorkException.None();

    public UnitOfWork Current => Scope.UnitFor(Database);

    public ISession Session => Current.Session;

    public bool IsReadOnly => Scope.IsReadOnly;

    public UnitOfWork ForWriting(string attempt)
    {
        Scope.ThrowIfReadOnly(attempt);
        return Current;
    }

    public Task FlushAsync(CancellationToken cancellationToken = default) =>
        Current.RunAsync(() => Session.FlushAsync(cancellationToken));

    public void AfterCommit(Func<Task> callback)
    {
        ArgumentNullException.ThrowIfNull(callback);
        Scope.AfterCommit(callback);
    }

    public void AfterCommit(Action callback)
    {
        ArgumentNullException.ThrowIfNull(callback);
        Scope.AfterCommit(() => Synchronous.AsTask(callback));
    }

    public void SetRollbackOnly() => Scope.SetRollbackOnly();

    public async Task<DbConnection> GetDriverConnectionAsync(CancellationToken cancellationToken = default)
    {
        var connection = await Current.Connection.Runner.ConnectAsync(cancellationToken).ConfigureAwait(false);
        return connection.Connection;
    }
}
