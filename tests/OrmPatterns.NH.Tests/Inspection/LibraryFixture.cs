using FluentNHibernate.Cfg;
using NHibernate;
using NHibernate.Cfg;
using NHibernate.Tool.hbm2ddl;

namespace OrmPatterns.NH.Tests.Inspection;

/// <summary>Twelve writers with a novel each, through a plain configuration or a registration.</summary>
public abstract class LibraryFixture(Engine engine, bool isPlain) : DatabaseFixture(engine)
{
    private ISessionFactory _plain;

    public static object[][] Ways => Verification.VerificationFixture.Ways;

    protected bool IsPlain => isPlain;

    [TearDown]
    public void ClosePlainFactory() => _plain?.Dispose();

    public static Configuration PlainLibrary(TestDatabase database)
    {
        var configuration = Fluently
            .Configure(PlainConfiguration.For(database))
            .Mappings(maps => maps.FluentMappings.Add<WriterMap>().Add<NovelMap>().Add<PrizeMap>())
            .BuildConfiguration();
        new SchemaExport(configuration).Create(useStdOut: false, execute: true);
        return configuration;
    }

    public static void Seed(ISession session)
    {
        foreach (var id in Enumerable.Range(1, 12))
        {
            var writer = new Writer { Id = id, Name = $"writer {id}" };
            session.Save(writer);
            session.Save(new Novel { Id = id, Writer = writer });
        }
    }

    protected async Task Open(bool batches = false, Action<OrmPatternsBuilder> more = null)
    {
        void Batch(Configuration configuration) =>
            configuration
                .SetProperty("default_batch_fetch_size", batches ? "5" : "1")
                .SetProperty("adonet.batch_size", batches ? "50" : "0");
        if (isPlain)
        {
            var configuration = PlainLibrary(Db);
            Batch(configuration);
            _plain = configuration.EnableSqlLog().EnableSqlLog().BuildSessionFactory();
        }
        else
        {
            Start(orm =>
                (more ?? (_ => { }))(
                    orm.UseNamingStrategy(DefaultNamingStrategy.Instance).AddMapsOf<Writer>().ConfigureNHibernate(Batch)
                )
            );
        }

        await InSession(Seed);
    }

    protected async Task InSession(Action<ISession> work)
    {
        if (!isPlain)
        {
            await Write(unit =>
            {
                work(unit.Session);
                return Task.CompletedTask;
            });
            return;
        }

        using var session = _plain.OpenSession();
        using var transaction = session.BeginTransaction();
        work(session);
        await transaction.CommitAsync();
    }

    protected async Task<SqlLog> Captured(Action<ISession> work, SqlFindingOptions options = null)
    {
        // Nothing is slow, however busy the machine is, unless a test says so.
        using var log = SqlLog.Capture(
            findings: options ?? new SqlFindingOptions { SlowStatement = TimeSpan.MaxValue }
        );
        await InSession(work);
        return log;
    }
}
