using System.Diagnostics;
using System.Net;
using System.Net.Sockets;

namespace OrmPatterns.NH.Tests.Support;

/// <summary>The server that ORMPATTERNS_POSTGRES names, or else a throwaway cluster from the installed binaries.</summary>
public static class PostgreSqlServer
{
    private static readonly Lazy<string?> Started = new(Start);
    private static readonly bool IsRoot = !OperatingSystem.IsWindows() && Environment.IsPrivilegedProcess;
    private static string? _binaries;
    private static string? _folder;

    /// <summary>Skips the calling test where there is no server.</summary>
    public static string ConnectionString
    {
        get
        {
            if (Started.Value is null)
            {
                Assert.Ignore("PostgreSQL is not installed (no initdb was found), and ORMPATTERNS_POSTGRES is not set.");
            }

            return Started.Value!;
        }
    }

    public static int FreePort()
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        return ((IPEndPoint)listener.LocalEndpoint).Port;
    }

    public static void Stop()
    {
        if (Interlocked.Exchange(ref _folder, null) is not { } folder)
        {
            return;
        }

        try
        {
            if (File.Exists(Path.Combine(folder, "data", "postmaster.pid")))
            {
                Run("pg_ctl", "stop", "-D", Path.Combine(folder, "data"), "-m", "immediate", "-w");
            }
        }
        finally
        {
            Directory.Delete(folder, recursive: true);
        }
    }

    private static string? Start()
    {
        if (Environment.GetEnvironmentVariable("ORMPATTERNS_POSTGRES") is { Length: > 0 } given)
        {
            return given;
        }

        _binaries = FindBinaries();
        if (_binaries is null)
        {
            return null;
        }

        _folder = Directory.CreateTempSubdirectory("ormpatterns-postgres-").FullName;
        AppDomain.CurrentDomain.ProcessExit += (_, _) => Stop();
        if (IsRoot)
        {
            Process.Start("chown", ["nobody", _folder]).WaitForExit();
        }

        // The C locale knows the case of ASCII letters only, which is the harder case for text matching.
        var (data, port) = (Path.Combine(_folder, "data"), FreePort());
        Run("initdb", "-D", data, "-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync");
        File.AppendAllLines(
            Path.Combine(data, "postgresql.conf"),
            ["listen_addresses = '127.0.0.1'", $"port = {port}", "unix_socket_directories = ''",
                "fsync = off", "max_connections = 200", "deadlock_timeout = 200ms"]);
        Run("pg_ctl", "start", "-D", data, "-l", Path.Combine(_folder, "log"), "-w");
        return $"Host=127.0.0.1;Port={port};Username=postgres;Database=postgres";
    }

    private static string? FindBinaries()
    {
        string[] roots = ["/usr/lib/postgresql", "/opt/homebrew/opt", @"C:\Program Files\PostgreSQL"];
        var installed = roots.Where(Directory.Exists).SelectMany(Directory.GetDirectories).OrderDescending().Select(version => Path.Combine(version, "bin"));
        var onPath = (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator);
        return installed.Concat(onPath).FirstOrDefault(folder => File.Exists(Path.Combine(folder, OperatingSystem.IsWindows() ? "initdb.exe" : "initdb")));
    }

    private static void Run(string program, params string[] arguments)
    {
        var start = new ProcessStartInfo(Path.Combine(_binaries!, program), arguments)
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            WorkingDirectory = Path.GetTempPath(),

            // PostgreSQL refuses to run as root.
            UserName = IsRoot ? "nobody" : null,
        };
        using var process = Process.Start(start)!;
        var (output, errors) = (process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
        process.WaitForExit();
        if (process.ExitCode != 0)
        {
            throw new InvalidOperationException($"{program} failed: {output.Result}{errors.Result}");
        }
    }
}
