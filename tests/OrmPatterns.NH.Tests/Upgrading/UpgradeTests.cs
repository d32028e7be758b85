using System.Diagnostics;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Upgrading;

/// <summary>Opens the databases in <c>Stored</c>, which a release wrote. They are never written again: a new format adds its own.</summary>
[OnEveryDatabase]
public sealed class UpgradeTests(Engine engine) : DatabaseFixture(engine)
{
    // A keyset cursor may outlive a release in a bookmark.
    private const string Cursor = "-Ydixkle_ONbIkNyXHUwMEU4bWUgYm93bCBcdUQ4M0NcdURGRkEiLHsiVmFsdWUiOjF9XQ";

    private static readonly string Stored = Path.Combine(
        WorkerProcess.Folder("RepositoryFolder"),
        "tests",
        "OrmPatterns.NH.Tests",
        "Upgrading",
        "Stored"
    );

    [Test]
    public async Task Format_1_is_read_whole([Values(SchemaMode.Validate, SchemaMode.Create)] SchemaMode mode)
    {
        Open("format-1", mode);

        await Read(async work =>
        {
            var all = await Exhibits(work).Query().OrderBy(x => x.Title).ToListAsync();
            var bowl = all[0];
            Assert.That(
                all.Select(x => $"{x.Id.Value} {x.Code} {x.Room} {x.Number} {x.Title}"),
                Is.EqualTo([
                    "1 UkLWZg9D east 1 Crème bowl 🏺",
                    "2 gbHJdmfr east 2 Straße sign",
                    "3 EfhxLZ9c bowl room 1 Zither",
                ])
            );
            Assert.That(all.Select(x => x.Facts), Is.EqualTo([Museum.Facts, null, null]));
            Assert.That(bowl.Picture, Is.EqualTo((byte[])[0, 255, 39]));
            Assert.That(bowl.Senses, Is.EquivalentTo([Sense.Sight, Sense.Touch]));
            Assert.That(bowl.Fields, Is.EquivalentTo(Museum.Fields));
            Assert.That(bowl.Remarks.Single().Owner, Is.SameAs(bowl));
            Assert.That(
                await work.Unit.ExtensionFields<Exhibit>().ListForAsync(bowl),
                Has.Count.EqualTo(4).And.Member(new FieldDefinition("lent", FieldType.Boolean, "east"))
            );
            Assert.That(await work.Of<Caption>().Query().Select(x => x.Text).ToListAsync(), Is.EqualTo(["second"]));
            using (work.Unit.IncludeHistory())
            {
                Assert.That(await work.Of<Caption>().CountAsync(), Is.EqualTo(2));
            }
        });
        Assert.That(Logs.Lines, Is.Empty, "Nothing was added to the schema, and nothing differs.");
    }

    [Test]
    public async Task Format_1_is_found_by_its_values_words_and_cursors()
    {
        Open("format-1", SchemaMode.Validate);

        await Read(async work =>
        {
            var query = Exhibits(work).Query();
            Assert.That(
                await query.Matching(Search.ByExample(new Exhibit { Facts = Museum.Facts })).CountAsync(),
                Is.EqualTo(1)
            );
            Assert.That(
                await query.CountAsync(x =>
                    x.Fields["weight"].Number > 12 && x.Fields["found"].Date == new DateOnly(1901, 5, 17)
                ),
                Is.EqualTo(1)
            );
            Assert.That((await query.MatchingWords("BOWL").ToListAsync()).Select(x => x.Id.Value), Is.EqualTo([1, 3]));
            Assert.That((await query.MatchingWords("strasse").ToListAsync()).Select(x => x.Id.Value), Is.EqualTo([2]));
            Assert.That(
                (await query.OrderBy(x => x.Title).ToKeysetPageAsync(KeysetRequest.After(Cursor, 5))).Items.Select(x =>
                    x.Id.Value
                ),
                Is.EqualTo([2, 3])
            );
        });
    }

    [Test]
    public async Task Format_1_goes_on_above_the_numbers_that_it_gave_out()
    {
        Open("format-1", SchemaMode.Validate);

        var added = await Write(async work =>
        {
            await Exhibits(work).DeleteByIdAsync(new ExhibitId(3));
            return await Exhibits(work)
                .AddAsync(
                    new Exhibit
                    {
                        Room = "east",
                        Title = "Bowl",
                        Fields = { ["lent"] = false },
                    }
                );
        });

        Assert.That(added.Id.Value, Is.EqualTo(51L));
        Assert.That(added.Number, Is.EqualTo(11));
        Assert.That(added.Code, Is.EqualTo("hDBvQ85W"));
        Assert.That(
            (await Read(work => Exhibits(work).Query().MatchingWords("bowl").ToListAsync())).Select(x => x.Id.Value),
            Is.EqualTo([1, 51])
        );
    }

    [Test]
    public async Task Format_2_has_json_that_is_read_whole_and_searched()
    {
        Open("format-2", SchemaMode.Validate);
        Start(orm => orm.UseSchema(SchemaMode.Validate).AddMapsOf<Workshop>());

        var repair = await Read(work =>
            work.Of<Workshop.Repair>()
                .Query()
                .SingleAsync(x => x.Report.Title == "Crème 🏺" && x.Report.Hours["glue"] > 1)
        );

        var expected = Workshop.NewRepair().Report;
        Assert.That(repair.Report.Facts, Is.EqualTo(expected.Facts));
        Assert.That(repair.Report.Steps, Is.EqualTo(expected.Steps));
        Assert.That(repair.Report.Hours, Is.EquivalentTo(expected.Hours));
        Assert.That(await Read(work => Exhibits(work).CountAsync()), Is.EqualTo(3));
        Assert.That(Logs.Lines, Is.Empty, "Nothing differs in the schema.");
    }

    /// <summary>With ORMPATTERNS_FORMAT set to a name, such as <c>format-3</c>, this also adds what it wrote to <c>Stored</c>.</summary>
    [Test]
    public async Task This_release_writes_through_every_table_that_it_owns()
    {
        Start(orm => orm.AddMapsOf<Workshop>());
        await Write(Museum.FillAsync);
        await Save(Workshop.NewRepair());

        Assert.That(
            ((string[])["ormpatterns_counter", "ormpatterns_field", "exhibit_field", "exhibit_search"]).Select(
                Db.Count
            ),
            Is.EqualTo([3, 4, 4, 3])
        );
        if (
            Environment.GetEnvironmentVariable("ORMPATTERNS_FORMAT") is { Length: > 0 } name
            && Db.Engine != Engine.SqliteOnMicrosoftDriver
        )
        {
            await Host.DisposeAsync();
            await StoreAsync(Path.Combine(Stored, name));
        }
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<Exhibit>();

    private static IRepository<Exhibit, ExhibitId> Exhibits(Work work) => work.Of<Exhibit, ExhibitId>();

    private void Open(string name, SchemaMode mode)
    {
        if (Db.IsPostgreSql)
        {
            Db.Execute(File.ReadAllText(Path.Combine(Stored, $"{name}.postgresql.sql")));
        }
        else
        {
            File.Copy(Path.Combine(Stored, $"{name}.sqlite"), Db.File);
        }

        Start(orm => orm.UseSchema(mode));
    }

    private async Task StoreAsync(string path)
    {
        if (!Db.IsPostgreSql)
        {
            File.Copy(Db.File, $"{path}.sqlite", overwrite: false);
            return;
        }

        var server = new Npgsql.NpgsqlConnectionStringBuilder(Db.ConnectionString);
        string[] arguments =
        [
            "-h",
            server.Host,
            "-p",
            $"{server.Port}",
            "-U",
            server.Username,
            "-n",
            Db.Name,
            "--column-inserts",
            "--no-owner",
            server.Database,
        ];
        using var dump = Process.Start(
            new ProcessStartInfo(Path.Combine(PostgreSqlCluster.Binaries, "pg_dump"), arguments)
            {
                RedirectStandardOutput = true,
            }
        );

        // Without its schema and settings, the script fills whichever schema is the current one.
        string[] skipped = ["--", "\\", "SET ", "SELECT pg_catalog.set_config", "CREATE SCHEMA"];
        var lines = (await dump.StandardOutput.ReadToEndAsync())
            .Replace($"{Db.Name}.", "")
            .Split('\n', StringSplitOptions.RemoveEmptyEntries);
        await using var file = new StreamWriter(new FileStream($"{path}.postgresql.sql", FileMode.CreateNew));
        await file.WriteLineAsync(
            string.Join(
                '\n',
                lines.Where(line => !Array.Exists(skipped, start => line.StartsWith(start, StringComparison.Ordinal)))
            )
        );
    }
}
