namespace OrmPatterns.NH.Tests.Sample;

public sealed class TourTests
{
    [Test]
    public async Task The_tour_prints_answers_with_their_sql()
    {
        var (exitCode, output) = await Run(["tour"]);

        Assert.That(exitCode, Is.Zero, output);
        Assert.That(output, Does.Contain("POST /checkout -> 201").And.Contain("INSERT INTO \"InvoiceLine\""));
        Assert.That(output, Does.Contain("GET /employees/1/team -> 200").And.Contain("with recursive"));
        Assert.That(output, Does.Contain("\"isDelivered\":true"));
        Assert.That(
            output.Split("== The same call, fixed"),
            Has.ItemAt(0)
                .Match(@"Finding n-plus-one(?s).*CatalogEndpoints\.cs:\d+")
                .And.ItemAt(1)
                .Not.Contain("Finding")
        );
    }

    [TestCase(Engine.Sqlite)]
    [TestCase(Engine.PostgreSql)]
    public async Task The_tour_runs_twice_on_one_database_and_fails_when_a_call_does(Engine engine)
    {
        using var database = new TestDatabase(engine);
        string[] arguments = ["tour", .. SampleProcess.ArgumentsFor(database)];

        var runs = new[] { await Run(arguments), await Run(arguments) };
        database.Execute($"insert into {(database.IsPostgreSql ? "playlist_track" : "PlaylistTrack")} values (2, 1)");

        Assert.That(runs.Select(run => run.ExitCode), Is.All.Zero, runs[0].Output + runs[1].Output);
        Assert.That((await Run(arguments)).ExitCode, Is.EqualTo(1));
    }

    [Test]
    public async Task Microsofts_driver_takes_over_where_the_native_library_cannot_load()
    {
        var copy = Directory.CreateTempSubdirectory("ormpatterns-sample-");
        try
        {
            foreach (
                var file in Directory
                    .EnumerateFiles(SampleProcess.Folder, "*", SearchOption.AllDirectories)
                    .Where(file => !file.Contains("SQLite.Interop"))
            )
            {
                var target = Path.Combine(copy.FullName, Path.GetRelativePath(SampleProcess.Folder, file));
                Directory.CreateDirectory(Path.GetDirectoryName(target));
                File.Copy(file, target);
            }

            var (exitCode, output) = await Run(["tour"], copy.FullName);

            Assert.That(exitCode, Is.Zero, output);
        }
        finally
        {
            copy.Delete(recursive: true);
        }
    }

    [Test]
    public async Task A_wrong_setting_ends_the_app_with_its_cause()
    {
        var (exitCode, output) = await Run(["--ConnectionStrings:Store=Data Source=/no/such/folder/store.db"]);

        Assert.That(exitCode, Is.EqualTo(1));
        Assert.That(output, Does.StartWith("The folder"));
    }

    private static async Task<(int ExitCode, string Output)> Run(string[] arguments, string? folder = null)
    {
        using var sample = new SampleProcess(arguments, folder);
        return await sample.FinishAsync();
    }
}
