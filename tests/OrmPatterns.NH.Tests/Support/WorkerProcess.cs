using System.Diagnostics;
using System.Reflection;

namespace OrmPatterns.NH.Tests.Support;

public static class WorkerProcess
{
    public static string Folder(string name) =>
        typeof(WorkerProcess).Assembly.GetCustomAttributes<AssemblyMetadataAttribute>().Single(item => item.Key == name).Value;

    /// <summary>Runs a job of the worker project on the database, and fails the test if it fails.</summary>
    public static async Task RunAsync(TestDatabase database, string job)
    {
        string[] arguments = [Path.Combine(Folder("WorkerFolder"), "OrmPatterns.NH.Tests.Worker.dll"), job, $"{database.Engine}", database.ConnectionString];
        using var process = Process.Start(new ProcessStartInfo("dotnet", arguments) { RedirectStandardError = true });
        using var patience = new CancellationTokenSource(TimeSpan.FromSeconds(100));
        using var stop = patience.Token.Register(process.Kill);
        var errors = await process.StandardError.ReadToEndAsync();
        await process.WaitForExitAsync();
        Assert.That(process.ExitCode, Is.Zero, errors);
    }
}
