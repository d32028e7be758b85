using System.Globalization;
using OrmPatterns.NH.Benchmarks;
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

var only = args.FirstOrDefault(argument => argument.StartsWith("--only=", StringComparison.Ordinal))?[
    "--only=".Length..
]
    ?? "";
if (args.Except(["--short", "--sqlite", "--postgres", $"--only={only}"]).Any())
{
    Console.Error.WriteLine(
        "Options: --short, --sqlite or --postgres, and --only= with work, growth, start, or a part of the name of a work."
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

return 0;

void Run(string database, string? server)
{
    Section($"{database}: time / allocation, ours over theirs", only is not ("growth" or "start"), () =>
        Comparison.Run(server, only == "work" ? "" : only)
    );
    Section($"{database}: growth", only is "" or "growth", () => Growth.Run(server));
    Section($"{database}: start-up", only is "" or "start", () => StartUp.Run(server));
}

static void Section(string title, bool isWanted, Action print)
{
    if (isWanted)
    {
        Console.WriteLine($"\n### {title}\n");
        print();
    }
}
