using OrmPatterns.NH.Tests.Sample;

namespace OrmPatterns.NH.Tests.Tool;

[TestFixture(Engine.SqliteOnMicrosoftDriver)]
[TestFixture(Engine.PostgreSql)]
public sealed class MigrationCommandTests(Engine engine) : DatabaseFixture(engine)
{
    [Test]
    public async Task The_command_asks_the_applications_host_and_starts_nothing()
    {
        var first = await Migration();
        Assert.That(first.Output, Does.Contain("create table"), first.Errors);
        Db.Execute(first.Output);
        Db.Execute("alter table genre rename column name to title");

        var refused = await Migration();
        var renamed = await Migration("--rename", "genre.title=name");
        Db.Execute(renamed.Output);
        var last = await Migration();

        Assert.That(refused.ExitCode, Is.EqualTo(2));
        Assert.That(refused.Errors, Does.Contain("genre.title").IgnoreCase);
        Assert.That(renamed.Output, Does.Contain("rename column"));
        Assert.That(last.Errors, Does.Contain("matches the maps"));
        Assert.That(Db.Count("genre"), Is.Zero, "The sample seeds its data when it starts.");
    }

    private Task<ToolRun> Migration(params string[] options) =>
        Tool.Run(
            _ => Task.CompletedTask,
            [
                "migration",
                "--project",
                Path.Combine(SampleProcess.Folder, "MusicStore.dll"),
                .. options,
                "--",
                .. SampleProcess.ArgumentsFor(Db),
            ]
        );
}
