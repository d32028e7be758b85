using NHibernate.Dialect;
using OrmPatterns.NH.PostgreSql;
using OrmPatterns.NH.Sqlite;

namespace OrmPatterns.NH.Storage.Providers;

internal static class PlainCatalogs
{
    /// <summary>The catalog for a plain configuration, or null for a database that has no provider.</summary>
    public static Catalog? For(Dialect dialect) =>
        dialect switch
        {
            PostgreSQLDialect => new PostgreSqlCatalog(),
            SQLiteDialect => new SqliteCatalog(),
            _ => null,
        };
}
