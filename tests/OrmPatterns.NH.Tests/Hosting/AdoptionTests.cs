using FluentNHibernate.Cfg;
using NHibernate;
using OrmPatterns.NH.Tests.Bank;

namespace OrmPatterns.NH.Tests.Hosting;

/// <summary>Code that was written for plain NHibernate, on the library's session factory.</summary>
[OnEveryDatabase]
public sealed class AdoptionTests(Engine engine) : BankFixture(engine)
{
    [Test]
    public async Task Code_with_its_own_sessions_and_transactions_goes_on_working()
    {
        var factory = Host.GetRequiredService<ISessionFactory>();
        using (var session = factory.OpenSession())
        using (var transaction = session.BeginTransaction())
        {
            session.Save(Account.New(1));
            transaction.Commit();
        }

        using (var session = factory.OpenStatelessSession())
        {
            foreach (var id in (int[])[2, 3, 4])
            {
                using var transaction = session.BeginTransaction();
                await session.InsertAsync(Account.New(id));
                await (id == 3 ? transaction.CommitAsync() : transaction.RollbackAsync());
            }
        }

        using (var session = factory.OpenStatelessSession())
        {
            session.Insert(Account.New(5));
            session.Insert(Account.New(6));
        }

        Assert.That(Db.Rows("select id from account order by id"), Is.EqualTo(["1", "3", "5", "6"]));
    }

    [Test]
    public async Task The_current_session_is_that_of_the_running_unit()
    {
        var factory = Host.GetRequiredService<ISessionFactory>();

        await Write(async work =>
        {
            await factory.GetCurrentSession().SaveAsync(Account.New(1));
            Assert.That(factory.GetCurrentSession(), Is.SameAs(work.Session));
            await Write(
                inner => Task.Run(() => Assert.That(factory.GetCurrentSession(), Is.SameAs(inner.Session))),
                new() { Independent = true, ReadOnly = true }
            );
        });

        Assert.That(Db.Count("account"), Is.EqualTo(1));
        Assert.That(
            factory.GetCurrentSession,
            Throws.TypeOf<UnitOfWorkException>().With.Message.Contains("No unit of work")
        );
    }

    [Test]
    public async Task A_session_context_of_the_hosts_own_stays()
    {
        var factory = Start(orm =>
                orm.ConfigureNHibernate(configuration =>
                    configuration.SetProperty("current_session_context_class", "async_local")
                )
            )
            .GetRequiredService<ISessionFactory>();
        using var session = factory.OpenSession();
        NHibernate.Context.CurrentSessionContext.Bind(session);

        Assert.That(await Read(_ => Task.FromResult(factory.GetCurrentSession())), Is.SameAs(session));
    }

    [Test]
    public async Task An_existing_Fluent_configuration_can_add_the_maps()
    {
        using var host = new ServiceCollection()
            .AddOrmPatterns(orm =>
                Db.Use(orm)
                    .UseSnakeCaseNames()
                    .UseSchema(SchemaMode.Create)
                    .ConfigureNHibernate(configuration =>
                        Fluently.Configure(configuration).Mappings(AddMaps).BuildConfiguration()
                    )
            )
            .BuildServiceProvider();

        await host.GetRequiredService<IUnitOfWorkRunner>()
            .RunAsync((services, ct) => new Work(services).Of<Account>().AddAsync(Account.New(1), ct));

        Assert.That(Balances, Is.EqualTo(["100"]));

        static void AddMaps(MappingConfiguration maps) => maps.FluentMappings.Add<AccountMap>().Add<EntryMap>();
    }
}
