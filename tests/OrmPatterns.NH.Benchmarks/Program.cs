using System.Globalization;
using OrmPatterns.NH.Benchmarks;
using OrmPatterns.NH.Benchmarks.Fleet;
using OrmPatterns.NH.Tests.Support;

CultureInfo.DefaultThreadCurrentCulture = CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
switch (args)
{
    case ["peak", var job, var rows, var isPostgreSql, var connectionString]:
        Console.Write(
            await Growth.PeakAsync(
                job,
                int.Parse(rows, CultureInfo.InvariantCulture),
                bool.Parse(isPostgreSql),
                connectionString
            )
        );
        return 0;
    case ["start", var who, var maps, var isPostgreSql, var connectionString]:
        Console.Write(
            await StartUp.StartAsync(who == "ours", maps == "sample", bool.Parse(isPostgreSql), connectionString)
        );
        return 0;
}

var only = Option("--only=") ?? "";
var chartPath = Option("--chart=");
var chart = new Chart();
if (args.Except(["--short", "--sqlite", "--postgres", $"--only={only}", $"--chart={chartPath}"]).Any())
{
    Console.Error.WriteLine(
        "Options: --short, --sqlite or --postgres, --chart=FILE.svg, and --only=SECTION or --only=SECTION:NAME with shapes, work, growth or start."
    );
    return 2;
}

Timing.IsShort = args.Contains("--short");
if (!args.Contains("--postgres"))
{
    Run("SQLite", server: null);
}

if (!args.Contains("--sqlite"))
{
    var given = Environment.GetEnvironmentVariable("ORMPATTERNS_POSTGRES");
    if (string.IsNullOrEmpty(given) && PostgreSqlCluster.Binaries is null)
    {
        Console.Error.WriteLine("PostgreSQL is not installed. Install it, set ORMPATTERNS_POSTGRES, or pass --sqlite.");
        return 2;
    }

    using var cluster = string.IsNullOrEmpty(given) ? PostgreSqlCluster.Create() : null;
    Run("PostgreSQL", cluster?.ConnectionString ?? given);
}

if (chartPath is not null)
{
    chart.Save(chartPath);
}

return 0;

string? Option(string prefix) =>
    Array.Find(args, argument => argument.StartsWith(prefix, StringComparison.Ordinal))?[prefix.Length..];

void Run(string database, string? server)
{
    Section(database, "shapes", name => ShapeComparison.Run(server, name, chart));
    Section(database, "work", name => Comparison.Run(server, name));
    Section(database, "growth", _ => Growth.Run(server));
    Section(database, "start", _ => StartUp.Run(server));
}

void Section(string database, string section, Action<string> print)
{
    var parts = only.Split(':', 2);
    if (only.Length == 0 || parts[0] == section)
    {
        Console.WriteLine($"\n### {database}: {section}\n");
        print(parts.ElementAtOrDefault(1) ?? "");
    }
}
