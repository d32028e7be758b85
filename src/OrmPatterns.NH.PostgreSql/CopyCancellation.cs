using System.Reflection;
using Npgsql;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>Npgsql's COPY takes no token while it waits for the server, as for a lock. Its connector can still ask the server to stop.</summary>
internal static class CopyCancellation
{
    private static readonly MethodInfo? Cancel = NpgsqlConnectors.Type?.GetMethod(
        "PerformPostgresCancellation",
        BindingFlags.Instance | BindingFlags.NonPublic,
        []
    );

    /// <summary>False for a version of Npgsql that lacks these members. COPY is then not used.</summary>
    public static bool IsPossible => Cancel is not null;

    /// <summary>Runs one step of a COPY, and asks the server to stop it when the token is cancelled.</summary>
    public static async ValueTask RunAsync(
        NpgsqlConnection connection,
        Func<ValueTask> step,
        CancellationToken cancellationToken
    )
    {
        var connector = NpgsqlConnectors.Of(connection);
        try
        {
            using (cancellationToken.Register(() => Cancel!.Invoke(connector, null)))
            {
                await step().ConfigureAwait(false);
            }
        }
        catch (NpgsqlException failure) when (cancellationToken.IsCancellationRequested)
        {
            throw new OperationCanceledException("The insert was cancelled.", failure, cancellationToken);
        }

        cancellationToken.ThrowIfCancellationRequested();
    }
}
