using System.Diagnostics;
using System.Reflection;

namespace OrmPatterns.NH.Tests.Sample;

/// <summary>The sample app, run as a user runs it.</summary>
public sealed class SampleProcess : IDisposable
{
    private readonly Process _process;
    private readonly Task<string> _errors;

    public SampleProcess(IEnumerable<string> arguments, string? folder = null)
    {
        folder ??= Folder;
        _process = Process.Start(
            new ProcessStartInfo("dotnet", [Path.Combine(folder, "MusicStore.dll"), .. arguments])
            {
                RedirectStandardOutput = true,
                RedirectStandardError = true,
                WorkingDirectory = folder,
            }
        )!;
        _errors = _process.StandardError.ReadToEndAsync();
    }

    public static string Folder => Metadata("SampleFolder");

    public static string Metadata(string key) =>
        Path.GetFullPath(
            typeof(SampleProcess)
                .Assembly.GetCustomAttributes<AssemblyMetadataAttribute>()
                .Single(item => item.Key == key)
                .Value!
        );

    public static string[] ArgumentsFor(TestDatabase database) =>
        [
            $"--Database={(database.IsPostgreSql ? "postgres" : "sqlite")}",
            $"--ConnectionStrings:Store={database.ConnectionString}",
        ];

    public async Task<(int ExitCode, string Output)> FinishAsync()
    {
        var output = await _process.StandardOutput.ReadToEndAsync();
        await _process.WaitForExitAsync();
        return (_process.ExitCode, output + await _errors);
    }

    public async Task<HttpClient> ConnectAsync()
    {
        while (await _process.StandardOutput.ReadLineAsync() is { } line)
        {
            if (line.Split("Now listening on: ") is [_, var address])
            {
                _ = _process.StandardOutput.ReadToEndAsync();
                return new HttpClient(new HttpClientHandler { UseProxy = false }) { BaseAddress = new Uri(address) };
            }
        }

        throw new AssertionException($"The sample did not start: {await _errors}");
    }

    public void Dispose()
    {
        _process.Kill();
        _process.WaitForExit();
        _process.Dispose();
    }
}
