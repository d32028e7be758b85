using System.Diagnostics;
using System.Reflection;

namespace OrmPatterns.NH.Tests.Support;

public static class WorkerProcess
{
    public static string Folder(string name) =>
        typeof(WorkerProcess)
            .Assembly.GetCustomAttributes<AssemblyMetadataAttribute>()
            .Single(item => item.Key == name)
            .Value;

    public static Process Start(Engine engine, string connectionString, string job, int number)
    {
        var worker = Path.Combine(Folder("WorkerFolder"), "OrmPatterns.NH.Tests.Worker.dll");
        var start = new ProcessStartInfo("dotnet", [worker, job, $"{engine}", connectionString, $"{number}"])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        return Process.Start(start);
    }

    /// <summary>Runs a job of the worker project on the database and returns its output. It fails the test if the job fails.</summary>
    public static async Task<string> RunAsync(TestDatabase database, string job, int number = 0)
    {
        using var process = Start(database.Engine, database.ConnectionString, job, number);
        using var timeout = new CancellationTokenSource(TimeSpan.FromMinutes(5));
        using var stop = timeout.Token.Register(process.Kill);
        var output = process.StandardOutput.ReadToEndAsync();
        var errors = process.StandardError.ReadToEndAsync();
        await process.WaitForExitAsync();
        Assert.That(process.ExitCode, Is.Zero, await errors);
        return await output;
    }
}
