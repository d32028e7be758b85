using System.Data.Common;
using NHibernate;
using NHibernate.Engine;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.AspNetCore;

/// <summary>Asks the database for the plan of a statement that it was sent. No value is used, so none can show in the plan.</summary>
internal static class QueryPlans
{
    /// <summary>Whether the statement can be explained, which only a single, complete select can.</summary>
    public static bool Exists(SeenStatement statement)
    {
        // After a semicolon, a further statement would be run rather than explained.
        var tokens = SqlLexer.Split(statement.Sql);
        return statement is { IsCut: false, Facts.Kind: StatementKind.Select }
            && tokens[0].IsAny("select", "with")
            && !Enumerable.Range(0, tokens.Count - 1).Any(i => tokens[i].Is(";"));
    }

    public static async Task<string> ReadAsync(SeenStatement statement, CancellationToken cancellationToken)
    {
        if (!Exists(statement))
        {
            return "Only a single select has a plan.";
        }

        try
        {
            var source = statement.Facts.Source!;
            var lines = source.ExplainAsync is { } explain
                ? await explain(statement.Sql, statement.Facts.Types, cancellationToken)
                : await ReadAsync(source.Factory!, statement, cancellationToken);
            return string.Join('\n', lines);
        }
        catch (Exception failure) when (failure is DbException or HibernateException)
        {
            return $"The database gave no plan: {failure.Message}";
        }
    }

    /// <summary>Reads the plan for an application that configures NHibernate itself.</summary>
    private static async Task<List<string>> ReadAsync(
        ISessionFactoryImplementor factory,
        SeenStatement statement,
        CancellationToken cancellationToken
    )
    {
        if (PlainCatalogs.For(factory.Dialect) is not { } catalog)
        {
            return ["Plans can be read from SQLite and PostgreSQL."];
        }

        var connection = await factory.ConnectionProvider.GetConnectionAsync(cancellationToken);
        try
        {
            await using var transaction = await connection.BeginTransactionAsync(cancellationToken);
            return await catalog.ExplainAsync(
                new AdoNetProviderConnection(connection, transaction),
                statement.Sql,
                statement.Facts.Types,
                cancellationToken
            );
        }
        finally
        {
            factory.ConnectionProvider.CloseConnection(connection);
        }
    }
}
