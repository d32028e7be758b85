using NHibernate;

namespace OrmPatterns.NH.Storage.Providers;

/// <summary>A database as telemetry names it.</summary>
internal sealed record DatabaseName(string System, string? Namespace = null, string? Server = null, int? Port = null)
{
    /// <summary>
    /// Names the database of a plain configuration by its dialect, which NHibernate names after the database.
    /// </summary>
    public static DatabaseName Of(NHibernate.Dialect.Dialect dialect)
    {
        (string Dialect, string System)[] systems =
        [
            ("PostgreSQL", "postgresql"),
            ("SQLite", "sqlite"),
            ("MsSql", "microsoft.sql_server"),
            ("MySQL", "mysql"),
            ("Oracle", "oracle.db"),
            ("Firebird", "firebirdsql"),
        ];
        var type = dialect.GetType();
        while (type.Assembly != typeof(ISession).Assembly)
        {
            type = type.BaseType!;
        }

        return new DatabaseName(
            Array.Find(systems, entry => type.Name.StartsWith(entry.Dialect, StringComparison.Ordinal)).System
                ?? "other_sql"
        );
    }
}
