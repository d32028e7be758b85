using System.Diagnostics;
using System.Diagnostics.CodeAnalysis;
using System.Text.Json;
using OrmPatterns.NH.Cli.Migrating;

/// <summary>The runtime calls this before the application's <c>Main</c>, when <c>DOTNET_STARTUP_HOOKS</c> names the tool.</summary>
[SuppressMessage("Design", "CA1050", Justification = "The runtime looks for this class outside any namespace.")]
internal static class StartupHook
{
    public static void Initialize()
    {
        if (Environment.GetEnvironmentVariable(MigrationRequest.Variable) is { } encoded)
        {
            var request = JsonSerializer.Deserialize<MigrationRequest>(Convert.FromHexString(encoded))!;
            DiagnosticListener.AllListeners.Subscribe(new HostObserver(request));
        }
    }
}
