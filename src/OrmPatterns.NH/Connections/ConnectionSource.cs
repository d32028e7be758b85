using OrmPatterns.NH.Databases;
using OrmPatterns.NH.Logging;
using OrmPatterns.NH.Statements;

namespace OrmPatterns.NH.Connections;

/// <summary>What all connections to one database share.</summary>
internal sealed record ConnectionSource(Database Database, StatementCache Statements, HostLog Log)
{
    public StatementSource Observed { get; } = new(Database.Name, Log) { ExplainAsync = Database.ExplainAsync };

    /// <summary>Whether an id generator keeps its counter in a table, and so needs writes that outlive a rollback.</summary>
    public bool HasCounterTables { get; set; }
}
