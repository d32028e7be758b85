using System.Diagnostics;
using NHibernate.Exceptions;
using OrmPatterns.NH.Diagnostics.Logging;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.ValueConversion;

namespace OrmPatterns.NH.Sessions.Connections;

/// <summary>What all connections to one database share.</summary>
internal sealed record ConnectionSource(Database Database, StatementCache Statements, HostLog Log)
{
    public StatementSource Observed { get; } = new(Database.Name, Log) { ExplainAsync = Database.ExplainAsync };

    /// <summary>Whether an id generator keeps its counter in a table, and so needs writes that outlive a rollback.</summary>
    public bool HasCounterTables { get; set; }

    /// <summary>
    /// When the last transaction that evicted cache entries ended, as a <see cref="Stopwatch"/> timestamp.
    /// </summary>
    public long LastEviction { get; set; }

    /// <summary>The application's own converter, if it has one.</summary>
    public ISQLExceptionConverter? Converter { get; set; }

    /// <summary>Set if the database has tenancy or soft delete.</summary>
    public ISessionRules? SessionRules { get; set; }

    /// <summary>The collections under a filter whose value can change. Null if no filter has a value.</summary>
    public IReadOnlySet<string>? RolesWithValues { get; set; }

    /// <summary>Finds the members that a constraint is on.</summary>
    public Func<ViolatedConstraint, Task<string[]>>? FindMembersAsync { get; set; }

    /// <summary>The exception to throw for one of the driver's, or null for any other.</summary>
    public Exception? Translate(Exception failure)
    {
        var translated = Database.Translate(failure);
        if (
            translated is ConstraintViolationException { Constraint: { } constraint } violation
            && FindMembersAsync is { } find
        )
        {
            violation.FindMembersAsync = () => find(constraint);
        }

        if (translated is null || Converter is null)
        {
            return translated;
        }

        // A converter gives NHibernate's general exception for what it does not know.
        var converted = Converter.Convert(
            new AdoExceptionContextInfo { SqlException = failure, Message = translated.Message }
        );
        return converted is null || converted.GetType() == typeof(GenericADOException) ? translated : converted;
    }
}
