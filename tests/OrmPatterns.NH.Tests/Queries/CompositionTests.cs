using NHibernate;
using OrmPatterns.NH.Tests.Hotel;

namespace OrmPatterns.NH.Tests.Queries;

public interface INamed<T> : IRepository<T, int>
    where T : class
{
    Task<IReadOnlyList<T>> FindByNameAsync(string name);
}

[ImplementedBy(typeof(Summary<>))]
public interface ISummary<T>
{
    string Kind { get; }

    TResult? First<TResult>(Func<T, TResult> read);
}

[ImplementedBy(typeof(Greeter))]
public interface IGreeter
{
    Task<string> GreetAsync(int id);
}

[Repository]
public interface IGuests : INamed<Guest>, ISummary<Guest>, IGreeter
{
    [Fetch("Country")]
    new Task<Guest?> FindByIdAsync(int id, CancellationToken cancellationToken = default);

    async Task<int> CountNamedAsync(string name) => (await FindByNameAsync(name)).Count;

    Task IRepository<Guest, int>.DeleteAsync(Guest entity, CancellationToken cancellationToken)
    {
        entity.Name = "gone";
        return Task.CompletedTask;
    }
}

public sealed class Summary<T>(ISession session) : ISummary<T>
{
    public string Kind => typeof(T).Name;

    public TResult? First<TResult>(Func<T, TResult> read) => read(session.Get<T>(1));
}

public sealed class Greeter(IGuests guests) : IGreeter
{
    public async Task<string> GreetAsync(int id) => $"Hello {(await guests.FindByIdAsync(id)).Name}";
}

[OnEveryDatabase]
public sealed class CompositionTests(Engine engine) : HotelFixture(engine)
{
    [Test]
    public async Task Generic_bases_default_methods_and_hand_written_parts_compose()
    {
        await Seed(1);
        await Write(async work =>
        {
            var guests = work.Get<IGuests>();
            Assert.That(NHibernateUtil.IsInitialized((await guests.FindByIdAsync(3)).Country));
            Assert.That(await guests.CountNamedAsync("Oslo"), Is.EqualTo(1));
            Assert.That(await guests.GreetAsync(2), Is.EqualTo("Hello Oslo"));
            Assert.That(guests.Kind, Is.EqualTo("Guest"));
            Assert.That(guests.First(guest => guest.Id), Is.EqualTo(1));
            await guests.DeleteAsync(await guests.FindByIdAsync(2));
        });

        Assert.That(Db.Rows("select name from guest where id = 2"), Is.EqualTo(["gone"]));
    }

    [Test]
    public async Task A_keyed_database_has_its_own_repositories_and_parts()
    {
        using var other = new TestDatabase(Db.Engine);
        var services = new ServiceCollection()
            .AddOrmPatterns(orm => Configure(Db.Use(orm).UseSchema(SchemaMode.Create)))
            .AddKeyedOrmPatterns("other", orm => Configure(other.Use(orm).UseSchema(SchemaMode.Create)));
        await using var host = services.BuildServiceProvider();

        await host.GetRequiredService<IUnitOfWorkRunner>()
            .RunAsync(
                async (scope, ct) =>
                {
                    var guests = scope.GetRequiredKeyedService<IGuests>("other");
                    await guests.AddAsync(new Guest { Id = 1, Name = "there" }, ct);
                    Assert.That(await guests.GreetAsync(1), Is.EqualTo("Hello there"));
                    Assert.That(await scope.GetRequiredService<IGuests>().CountAsync(ct), Is.Zero);
                }
            );
    }

    [Test]
    public void An_interface_without_the_attribute_is_named() =>
        Assert.That(
            () => Start(orm => orm.AddRepository<IGreeter>()),
            Throws.TypeOf<StartupException>().With.Message.Contains("Mark the interface with [Repository]")
        );

    protected override void Configure(OrmPatternsBuilder orm) =>
        base.Configure(orm.AddRepositoriesFromAssemblyOf<IGuests>(type => type == typeof(IGuests)));
}
