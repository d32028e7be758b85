using NHibernate;

namespace OrmPatterns.NH.Storage.Providers;

/// <summary>A database as telemetry names it.</summary>
internal sealed record DatabaseName(string System, string? Namespace = null, string? Server = null, int? Port = null)
{
    /// <summary>For a plain configuration. NHibernate names each dialect after its database.</summary>
    public static DatabaseName Of(NHibernate.Dialect.Dialect dialect)
    {
        (string Dialect, string System)[] known =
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
            Array.Find(known, one => type.Name.StartsWith(one.Dialect, StringComparison.Ordinal)).System ?? "other_sql"
        );
    }
}
