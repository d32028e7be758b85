using System.Diagnostics;
using System.Text;
using System.Text.Json;

namespace OrmPatterns.NH.Tests.Tool;

public sealed record ToolRun(int ExitCode, string Output, string Errors)
{
    public JsonElement Json => JsonDocument.Parse(Output).RootElement;

    /// <summary>The number of statements, and then each finding with its count.</summary>
    public string Summary =>
        string.Join(
            ", ",
            Json.GetProperty("findings")
                .EnumerateArray()
                .Select(one => $"{one.GetProperty("kind")} {one.GetProperty("count")}")
                .Prepend($"{Json.GetProperty("statements")}")
        );
}

/// <summary>The tool, run as a user runs it.</summary>
public static class Tool
{
    public static Task<ToolRun> Inspect(string log, params string[] options) =>
        Inspect(Encoding.UTF8.GetBytes(log), options);

    public static Task<ToolRun> Inspect(byte[] log, params string[] options) =>
        Run(input => input.WriteAsync(log).AsTask(), ["inspect", "-", .. options]);

    public static async Task<ToolRun> Run(Func<Stream, Task> write, string[] arguments, string? heapLimit = null)
    {
        var start = new ProcessStartInfo(
            "dotnet",
            [Path.Combine(WorkerProcess.Folder("ToolFolder"), "OrmPatterns.NH.Cli.dll"), .. arguments]
        )
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            Environment = { ["DOTNET_GCHeapHardLimit"] = heapLimit },
        };
        using var process = Process.Start(start);
        var output = process.StandardOutput.ReadToEndAsync();
        var errors = process.StandardError.ReadToEndAsync();
        await write(process.StandardInput.BaseStream);
        process.StandardInput.Close();
        await process.WaitForExitAsync();
        return new ToolRun(process.ExitCode, await output, await errors);
    }
}
