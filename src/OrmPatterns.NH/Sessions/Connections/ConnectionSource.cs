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
}
