using System.Data;

namespace OrmPatterns.NH;

/// <summary>How <see cref="IUnitOfWorkRunner"/> runs a unit of work.</summary>
public sealed record UnitOfWorkOptions
{
    /// <summary>Whether writes are refused.</summary>
    public bool ReadOnly { get; init; }

    /// <summary>By default the database's own: read committed on PostgreSQL. SQLite is always serializable.</summary>
    public IsolationLevel IsolationLevel { get; init; } = IsolationLevel.Unspecified;

    /// <summary>Whether a read-only unit insists on the primary, where it would otherwise go to a standby, which may lag.</summary>
    public bool UsePrimary { get; init; }

    /// <summary>Whether to start a unit of its own inside another, rather than join it.</summary>
    public bool Independent { get; init; }

    /// <summary>
    /// Whether a run with a unit of its own, as in an after-commit callback, gets the scoped services of the unit that started it
    /// in place of a new DI scope. That unit must await the run.
    /// </summary>
    public bool UseCallerServices { get; init; }

    /// <summary>
    /// How often to try, each time with a new scope and unit, while the failure is a <see cref="TransientDatabaseException"/>.
    /// The default is 1, since work is not always safe to repeat. A joined run leaves retries to the outer one.
    /// </summary>
    public int MaxAttempts
    {
        get;
        init
        {
            if (value < 1)
            {
                throw new ArgumentOutOfRangeException(nameof(MaxAttempts), "At least one attempt is needed.");
            }

            field = value;
        }
    } = 1;

    internal static UnitOfWorkOptions ForWriting { get; } = new();

    internal static UnitOfWorkOptions ForReading { get; } = new() { ReadOnly = true };
}
