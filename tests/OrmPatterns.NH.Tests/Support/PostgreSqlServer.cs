namespace OrmPatterns.NH.Tests.Support;

/// <summary>The server that ORMPATTERNS_POSTGRES names, or else one throwaway cluster for all tests.</summary>
public static class PostgreSqlServer
{
    private static readonly Lazy<PostgreSqlCluster> Shared = new(PostgreSqlCluster.Create);

    /// <summary>Skips the calling test where there is no server.</summary>
    public static string ConnectionString
    {
        get
        {
            var given = Environment.GetEnvironmentVariable("ORMPATTERNS_POSTGRES");
            if (!string.IsNullOrEmpty(given))
            {
                return given;
            }

            SkipUnlessInstalled("ORMPATTERNS_POSTGRES is not set");
            return Shared.Value.ConnectionString;
        }
    }

    /// <summary>A server for one test that stops or replicates it.</summary>
    public static PostgreSqlCluster CreateOwn()
    {
        SkipUnlessInstalled("this test needs a server of its own");
        return PostgreSqlCluster.Create();
    }

    public static void Stop()
    {
        if (Shared.IsValueCreated)
        {
            Shared.Value.Dispose();
        }
    }

    private static void SkipUnlessInstalled(string reason)
    {
        if (PostgreSqlCluster.Binaries is null)
        {
            Assert.Ignore($"PostgreSQL is not installed (no initdb was found), and {reason}.");
        }
    }
}
