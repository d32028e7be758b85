using System.Diagnostics;

namespace OrmPatterns.NH.Tests.Reliability;

/// <summary>PgBouncer in transaction mode on loopback, with far fewer server connections than clients.</summary>
public sealed class PgBouncer : IDisposable
{
    private readonly string _folder;
    private readonly int _port = PostgreSqlCluster.FreePort();
    private readonly Process _process;

    public PgBouncer(PostgreSqlCluster server)
    {
        var program = (Environment.GetEnvironmentVariable("PATH") ?? "")
            .Split(Path.PathSeparator)
            .Append("/usr/sbin")
            .Select(folder => Path.Combine(folder, "pgbouncer"))
            .FirstOrDefault(File.Exists);
        if (program is null)
        {
            Assert.Ignore("PgBouncer is not installed.");
        }

        _folder = PostgreSqlCluster.NewFolder("ormpatterns-pgbouncer-");
        var settings = Path.Combine(_folder, "pgbouncer.ini");
        File.WriteAllText(
            settings,
            $"""
            [databases]
            postgres = host=127.0.0.1 port={server.Port} user=postgres
            [pgbouncer]
            listen_addr = 127.0.0.1
            listen_port = {_port}
            unix_socket_dir =
            auth_type = any
            pool_mode = transaction
            default_pool_size = 5
            max_client_conn = 300
            server_round_robin = 1
            """
        );
        _process = Process.Start(PostgreSqlCluster.AsServer(program, settings));
        while (
            !(_process.StandardError.ReadLine() ?? throw new AssertionException("PgBouncer did not start.")).Contains(
                "process up"
            )
        ) { }

        _process.StandardError.ReadToEndAsync();
    }

    public string ConnectionString => $"Host=127.0.0.1;Port={_port};Username=postgres;Database=postgres";

    public void Dispose()
    {
        _process.Kill();
        _process.WaitForExit();
        _process.Dispose();
        Directory.Delete(_folder, recursive: true);
    }
}
