using System.Diagnostics;
using System.Text.Json;
using Microsoft.Extensions.DependencyInjection;

namespace OrmPatterns.NH.Cli.Migrating;

/// <summary>
/// Runs in the application's process. When the application has built its host, it asks that for the script and ends the process,
/// so the host never starts. It calls only the public API, since the library there is the application's own copy.
/// </summary>
internal sealed class HostObserver(MigrationRequest request)
    : IObserver<DiagnosticListener>,
        IObserver<KeyValuePair<string, object?>>
{
    public void OnNext(DiagnosticListener value)
    {
        if (value.Name == "Microsoft.Extensions.Hosting")
        {
            value.Subscribe(this);
        }
    }

    public void OnNext(KeyValuePair<string, object?> value)
    {
        if (value is not { Key: "HostBuilt", Value: { } host })
        {
            return;
        }

        var services = (IServiceProvider)host.GetType().GetProperty("Services")!.GetValue(host)!;
        File.WriteAllText(request.ResultFile, JsonSerializer.Serialize(Answer(services)));
        Environment.Exit(0);
    }

    public void OnCompleted() { }

    public void OnError(Exception error) { }

    private MigrationResult Answer(IServiceProvider services)
    {
        try
        {
            return new MigrationResult(Script(services), Failure: null);
        }
        catch (Exception failure)
        {
            return new MigrationResult(Script: null, failure.Message);
        }
    }

    private string Script(IServiceProvider services)
    {
        var schema = services.GetKeyedService<DatabaseSchema>(request.Database)
            ?? throw new InvalidOperationException(
                "The host has no such database. Call AddOrmPatterns on its services, or correct --database."
            );
        var options = request.KeepsUnmapped ? new MigrationOptions().KeepUnmapped() : new MigrationOptions();
        return schema.GetMigrationScriptAsync(request.Options.Aggregate(options, Apply)).GetAwaiter().GetResult();
    }

    private static MigrationOptions Apply(MigrationOptions options, RequestedStep step) =>
        (step.Option, step.Column) switch
        {
            ("--rename", null) => options.RenameTable(step.Table, step.Value),
            ("--rename", _) => options.RenameColumn(step.Table, step.Column, step.Value),
            ("--drop", null) => options.DropTable(step.Table),
            ("--drop", _) => options.DropColumn(step.Table, step.Column),
            ("--fill", _) => options.Fill(step.Table, step.Column!, step.Value),
            _ => options.Convert(step.Table, step.Column!),
        };
}
