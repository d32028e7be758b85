using Microsoft.Extensions.Time.Testing;

namespace OrmPatterns.NH.Tests.Support;

/// <summary>Each test starts a host on one pattern of the catalogue.</summary>
public abstract class CatalogueFixture(Engine engine) : DatabaseFixture(engine)
{
    protected FakeTimeProvider Time { get; } = new(new DateTimeOffset(2024, 1, 1, 0, 0, 0, TimeSpan.Zero));

    /// <summary>The maps and repositories of the type's namespace.</summary>
    protected void Use<T>(Action<OrmPatternsBuilder>? more = null) =>
        Start(orm =>
        {
            orm.AddMapsOf<T>()
                .AddRepositoriesFromAssemblyOf<T>(repository => repository.Namespace == typeof(T).Namespace);
            more?.Invoke(orm);
        });

    protected override void Configure(IServiceCollection services) => services.AddSingleton<TimeProvider>(Time);

    /// <summary>What a read-only unit sends.</summary>
    protected Task<List<SqlStatement>> Statements(Func<Work, Task> work) => Sent(() => Read(work));

    /// <summary>What a writing unit sends.</summary>
    protected Task<List<SqlStatement>> Writes(Func<Work, Task> work) => Sent(() => Write(work));

    private async Task<List<SqlStatement>> Sent(Func<Task> run)
    {
        await Started();
        using var log = SqlLog.Capture();
        await run();
        return [.. log.Statements];
    }
}
