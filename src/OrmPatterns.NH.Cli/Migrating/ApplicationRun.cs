using System.Diagnostics;
using System.Text.Json;

namespace OrmPatterns.NH.Cli.Migrating;

/// <summary>Builds and runs the user's application up to the point where it has built its host.</summary>
internal static class ApplicationRun
{
    public static async Task<MigrationResult> AskAsync(
        string project,
        string[] arguments,
        MigrationRequest request,
        CancellationToken cancellationToken
    )
    {
        using var process = Process.Start(StartInfo(project, arguments, request))!;
        await using var stop = cancellationToken.Register(() => process.Kill(entireProcessTree: true));
        process.StandardInput.Close();
        var errors = process.StandardError.ReadToEndAsync(cancellationToken);
        var output = await process.StandardOutput.ReadToEndAsync(cancellationToken) + await errors;
        await process.WaitForExitAsync(cancellationToken);
        var result = await File.ReadAllBytesAsync(request.ResultFile, cancellationToken);
        if (result.Length == 0)
        {
            var lastLines = output.Split('\n', StringSplitOptions.RemoveEmptyEntries).TakeLast(20);
            throw new BadInputException(
                string.Join(
                    '\n',
                    [
                        .. lastLines,
                        "The application ended without building a host. Make it build and run, or call DatabaseSchema.GetMigrationScriptAsync yourself.",
                    ]
                )
            );
        }

        return JsonSerializer.Deserialize<MigrationResult>(result)!;
    }

    private static ProcessStartInfo StartInfo(string project, string[] arguments, MigrationRequest request)
    {
        var variables = new Dictionary<string, string>
        {
            ["DOTNET_STARTUP_HOOKS"] = typeof(ApplicationRun).Assembly.Location,
            [MigrationRequest.Variable] = Convert.ToHexString(JsonSerializer.SerializeToUtf8Bytes(request)),
        };
        var isBuilt = project.EndsWith(".dll", StringComparison.OrdinalIgnoreCase);

        // "dotnet run" gets the variables as options, so that the build does not load the hook.
        string[] command = isBuilt
            ? [project]
            :
            [
                "run",
                "--project",
                project,
                .. variables.SelectMany(variable => new[] { "-e", $"{variable.Key}={variable.Value}" }),
                "--",
            ];
        var start = new ProcessStartInfo("dotnet", [.. command, .. arguments])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };

        // A build server that stayed would keep the pipes open.
        start.Environment["MSBUILDDISABLENODEREUSE"] = "1";
        foreach (var (name, value) in isBuilt ? variables : [])
        {
            start.Environment[name] = value;
        }

        return start;
    }
}
