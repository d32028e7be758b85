using System.Diagnostics;
using System.Net;
using System.Net.Sockets;

namespace OrmPatterns.NH.Tests.Support;

/// <summary>A throwaway PostgreSQL server on loopback, from the installed binaries.</summary>
public sealed class PostgreSqlCluster : IDisposable
{
    private static readonly bool IsRoot = !OperatingSystem.IsWindows() && Environment.IsPrivilegedProcess;

    private readonly string _folder = NewFolder("ormpatterns-postgres-");

    private PostgreSqlCluster() => AppDomain.CurrentDomain.ProcessExit += (_, _) => Dispose();

    /// <summary>Null if PostgreSQL is not installed.</summary>
    public static string? Binaries { get; } = FindBinaries();

    public int Port { get; } = FreePort();

    public string ConnectionString => $"Host=127.0.0.1;Port={Port};Username=postgres;Database=postgres";

    private string Data => Path.Combine(_folder, "data");

    public static int FreePort()
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        return ((IPEndPoint)listener.LocalEndpoint).Port;
    }

    /// <summary>A temporary folder that a server may write to.</summary>
    public static string NewFolder(string prefix)
    {
        var folder = Directory.CreateTempSubdirectory(prefix).FullName;
        if (IsRoot)
        {
            Process.Start("chown", ["nobody", folder]).WaitForExit();
        }

        return folder;
    }

    /// <summary>PostgreSQL and PgBouncer refuse to run as root.</summary>
    public static ProcessStartInfo AsServer(string program, params string[] arguments) =>
        new(program, arguments)
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            WorkingDirectory = Path.GetTempPath(),
            UserName = IsRoot ? "nobody" : null,
        };

    // The C locale knows the case of ASCII letters only, which is the harder case for text matching.
    public static PostgreSqlCluster Create() =>
        Create(cluster =>
            Run("initdb", "-D", cluster.Data, "-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync")
        );

    /// <summary>A streaming standby of this server.</summary>
    public PostgreSqlCluster CreateStandby() =>
        Create(standby =>
            Run(
                "pg_basebackup",
                "-D",
                standby.Data,
                "-h",
                "127.0.0.1",
                "-p",
                $"{Port}",
                "-U",
                "postgres",
                "-R",
                "-c",
                "fast",
                "--no-sync"
            )
        );

    public void Start() => Run("pg_ctl", "start", "-D", Data, "-l", Path.Combine(_folder, "log"), "-w");

    /// <summary>Without a shutdown, so that the next start has to recover.</summary>
    public void Crash() => Run("pg_ctl", "stop", "-D", Data, "-m", "immediate", "-w");

    public void Promote() => Run("pg_ctl", "promote", "-D", Data, "-w");

    public void Dispose()
    {
        lock (_folder)
        {
            if (File.Exists(Path.Combine(Data, "postmaster.pid")))
            {
                Crash();
            }

            if (Directory.Exists(_folder))
            {
                Directory.Delete(_folder, recursive: true);
            }
        }
    }

    private static PostgreSqlCluster Create(Action<PostgreSqlCluster> fill)
    {
        var cluster = new PostgreSqlCluster();
        fill(cluster);
        File.AppendAllLines(
            Path.Combine(cluster.Data, "postgresql.conf"),
            [
                "listen_addresses = '127.0.0.1'",
                $"port = {cluster.Port}",
                "unix_socket_directories = ''",
                "fsync = off",
                "max_connections = 200",
                "deadlock_timeout = 200ms",
            ]
        );
        cluster.Start();
        return cluster;
    }

    private static string? FindBinaries()
    {
        string[] roots = ["/usr/lib/postgresql", "/opt/homebrew/opt", @"C:\Program Files\PostgreSQL"];
        var installed = roots
            .Where(Directory.Exists)
            .SelectMany(Directory.GetDirectories)
            .OrderDescending()
            .Select(version => Path.Combine(version, "bin"));
        var onPath = (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator);
        var initdb = OperatingSystem.IsWindows() ? "initdb.exe" : "initdb";
        return installed.Concat(onPath).FirstOrDefault(folder => File.Exists(Path.Combine(folder, initdb)));
    }

    private static void Run(string program, params string[] arguments)
    {
        using var process = Process.Start(AsServer(Path.Combine(Binaries!, program), arguments))!;
        var output = process.StandardOutput.ReadToEndAsync();
        var errors = process.StandardError.ReadToEndAsync();
        process.WaitForExit();
        if (process.ExitCode != 0)
        {
            throw new InvalidOperationException($"{program} failed: {output.Result}{errors.Result}");
        }
    }
}
