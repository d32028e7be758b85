using DbUp;
using DbUp.Builder;
using OrmPatterns.NH.Tests.Upgrading;

namespace OrmPatterns.NH.Tests.Hosting;

/// <summary>DbUp opens an SQLite file with Microsoft's driver, so the host must too.</summary>
[TestFixture(Engine.SqliteOnMicrosoftDriver)]
[TestFixture(Engine.PostgreSql)]
public sealed class MigrationTests(Engine engine) : DatabaseFixture(engine)
{
    [Test]
    public async Task The_create_script_is_a_first_migration_and_validation_finds_a_later_one_that_is_missing()
    {
        var services = Start(orm => orm.UseSchema(SchemaMode.None));
        var script = services.GetRequiredService<DatabaseSchema>().GetCreateScript();
        Migrate(Tool().WithScript("0001", script).WithScript("0002", "alter table exhibit drop column letter"));

        Start(orm => orm.UseSchema(SchemaMode.Validate));
        Assert.That((await Fails<StartupException>(Started)).Message, Does.Contain("letter"));

        Migrate(Tool().WithScript("0001", script).WithScript("0003", "alter table exhibit add letter char(1)"));
        Start(orm => orm.UseSchema(SchemaMode.Validate));
        await Write(Museum.FillAsync);
        Assert.That(
            await Read(work =>
                work.Of<Exhibit, ExhibitId>().Query().MatchingWords("creme").ToPageAsync(PageRequest.Of(0, 5))
            ),
            Has.Property("TotalCount").EqualTo(1)
        );
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<Exhibit>();

    private static void Migrate(UpgradeEngineBuilder scripts)
    {
        var result = scripts.WithVariablesDisabled().WithTransactionPerScript().Build().PerformUpgrade();
        if (!result.Successful)
        {
            throw result.Error;
        }
    }

    private UpgradeEngineBuilder Tool() =>
        Db.IsPostgreSql
            ? DeployChanges.To.PostgresqlDatabase(Db.ConnectionString).JournalToPostgresqlTable(Db.Name, "journal")
            : DeployChanges.To.SqliteDatabase($"{Db.ConnectionString};Pooling=false");
}
