using NHibernate.Dialect;
using OrmPatterns.NH.PostgreSql;
using OrmPatterns.NH.Sqlite;

namespace OrmPatterns.NH.Storage.Providers;

/// <summary>Gives access to the schema of an application that configures NHibernate itself, without a provider's driver.</summary>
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
