using DbUp;

namespace OrmPatterns.NH.Tests.Migrations;

/// <summary>Writes migration scripts, and runs them with DbUp.</summary>
public abstract class MigrationFixture(Engine engine) : DatabaseFixture(engine)
{
    protected Task<string> ScriptAsync(Action<OrmPatternsBuilder> maps, MigrationOptions? options = null) =>
        Start(orm => maps(orm.UseSchema(SchemaMode.Validate)))
            .GetRequiredService<DatabaseSchema>()
            .GetMigrationScriptAsync(options);

    protected void Run(string script, bool foreignKeys = false)
    {
        var tool = Db.IsPostgreSql
            ? DeployChanges.To.PostgresqlDatabase(Db.ConnectionString)
            : DeployChanges.To.SqliteDatabase($"{Db.ConnectionString};Pooling=false;Foreign Keys={foreignKeys}");
        var result = tool.WithScript("next", script)
            .JournalTo(new DbUp.Helpers.NullJournal())
            .WithVariablesDisabled()
            .WithTransactionPerScript()
            .LogToNowhere()
            .Build()
            .PerformUpgrade();
        if (!result.Successful)
        {
            throw new InvalidOperationException($"{result.Error.Message}\n{(foreignKeys ? "" : script)}");
        }
    }
}
