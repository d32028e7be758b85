// A further host on a test's database, for what only a process of its own can show.
using OrmPatterns.NH;
using OrmPatterns.NH.Tests.Worker;

if (args is not [var job, var engine, var connectionString, .. var rest])
{
    Console.Error.WriteLine("Usage: <job> <engine> <connection string> [number]");
    return 2;
}

var driver = engine == "SqliteOnMicrosoftDriver" ? SqliteDriver.MicrosoftDataSqlite : SqliteDriver.Automatic;
var number = rest is [var given] ? int.Parse(given, System.Globalization.CultureInfo.InvariantCulture) : 0;
await (
    job switch
    {
        "allot" => Allotting.RunAsync(Use),
        "claim" => Claiming.RunAsync(Use),
        "serve" => BankHost.ServeAsync(Use, port: number),
        "churn" => Churning.RunAsync(Use, units: number),
        _ => throw new ArgumentException($"There is no job '{job}'."),
    }
);
return 0;

OrmPatternsBuilder Use(OrmPatternsBuilder orm) =>
    (
        engine == "PostgreSql" ? orm.UsePostgreSql(connectionString) : orm.UseSqlite(connectionString, driver)
    ).UseSnakeCaseNames();
