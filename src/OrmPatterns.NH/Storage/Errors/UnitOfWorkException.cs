using NHibernate;

namespace OrmPatterns.NH;

/// <summary>A unit of work was used in a way that cannot work. This is a mistake in the program, not in its data.</summary>
public sealed class UnitOfWorkException : HibernateException
{
    private UnitOfWorkException(string message, Exception? inner = null)
        : base(message, inner) { }

    internal static UnitOfWorkException None() =>
        new(
            "No unit of work is active in this scope. Call app.UseUnitOfWork(), or resolve the service inside "
                + "IUnitOfWorkRunner.RunAsync from the provider that it passes."
        );

    internal static UnitOfWorkException Ended() =>
        new(
            "The unit of work has ended. Await all its work before it returns, and start a new one with IUnitOfWorkRunner "
                + "for work that comes later."
        );

    internal static UnitOfWorkException EndedByStatement() =>
        new(
            "A statement would commit or roll back, and later writes would then be stored one by one. Let the unit of work end the transaction, or call SetRollbackOnly."
        );

    internal static UnitOfWorkException Concurrent() =>
        new(
            "The unit of work was used by two concurrent operations, and will roll back. Await each call before the next, "
                + "or give each task its own unit of work with UnitOfWorkOptions.Independent."
        );

    internal static UnitOfWorkException ReadOnly(string attempt, Exception? inner = null) =>
        new(
            $"{attempt}, but the unit of work is read-only. Use RunAsync, an HTTP method other than GET and HEAD, "
                + "or [UnitOfWork(ReadOnly = false)].",
            inner
        );

    internal static UnitOfWorkException Committed(string attempt) =>
        new(
            $"{attempt}, but the unit of work was completed when the response started, and is read-only since. "
                + "Make every change before you write to the response."
        );

    internal static UnitOfWorkException Failed(Exception cause) =>
        new(
            $"The unit of work cannot go on, and rolls back, because an earlier operation in it failed ({cause.GetType().Name}). "
                + "Let that exception leave the unit, and recover in a new one.",
            cause
        );

    internal static UnitOfWorkException NoTenant(string what) =>
        new(
            $"A {what} of a tenant was to be read or written, but there is no current tenant. Work in a unit of work whose services know the tenant, or inside AcrossTenants."
        );

    internal static UnitOfWorkException Stateless(string table) =>
        new(
            $"A stateless session has no filters, so it cannot use {table}, which has tenancy or soft delete. Use a unit of work: its streams and bulk work keep no entities either."
        );

    internal static UnitOfWorkException OwnsTransaction() =>
        new(
            "The unit of work owns this session's transaction. Remove the BeginTransaction, Commit and Rollback calls; "
                + "to roll back, throw or call IUnitOfWork.SetRollbackOnly()."
        );

    internal static UnitOfWorkException AmbientTransaction() =>
        new(
            "A TransactionScope is active, and units of work do not take part in it. "
                + "Use IUnitOfWorkRunner in its place, or suppress it with TransactionScopeOption.Suppress."
        );

    internal static UnitOfWorkException IsolationDiffers() =>
        new(
            "The nested run asks for another isolation level than the unit of work that it would join. "
                + "Set that level on the outer unit, or set UnitOfWorkOptions.Independent."
        );

    internal static UnitOfWorkException NeedsPrimary() =>
        new(
            "The nested run insists on the primary, but the unit of work that it would join may read from a standby. "
                + "Set UsePrimary on the outer unit, or set UnitOfWorkOptions.Independent."
        );

    internal static UnitOfWorkException WaitsForOuter() =>
        new(
            "This independent unit of work waits for a lock on the whole database that its outer unit holds. "
                + "Run it before the outer unit writes, or from IUnitOfWork.AfterCommit, or let it join the outer unit."
        );
}
