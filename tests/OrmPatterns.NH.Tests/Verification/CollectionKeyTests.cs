using FluentNHibernate.Mapping;

namespace OrmPatterns.NH.Tests.Verification;

/// <summary>Key columns that Fluent NHibernate has to choose.</summary>
[OnEveryDatabase]
public sealed class CollectionKeyTests(Engine engine) : DatabaseFixture(engine)
{
    [Test]
    public void Two_collections_with_one_default_key_stop_start_up()
    {
        Start(orm => orm.AddMapping<SharedKeyMap>().AddMapping<FlightMap>());

        var failure = Assert.ThrowsAsync<StartupException>(Started);

        Assert.That(failure.Message, Does.Contain("Airport.Arrivals and Airport.Departures").And.Contain("Table"));
    }

    [Test]
    public async Task The_verifier_reports_two_collections_with_one_default_key() =>
        Assert.That(await ProblemsOf<SharedKeyMap>(), Does.Contain("MAP015 Airport.Departures"));

    [Test]
    public async Task The_verifier_reports_a_guessed_key() =>
        Assert.That(await ProblemsOf<GuessedKeyMap>(), Does.Contain("MAP016 Airport.Arrivals"));

    [Test]
    public async Task A_guessed_key_is_a_warning_at_start_up()
    {
        Start(orm => orm.AddMapping<GuessedKeyMap>().AddMapping<FlightMap>());

        await Started();

        Assert.That(Logs.Lines.Select(line => line.Text), Has.Some.Contain("The key of Airport.Arrivals was guessed"));
    }

    [Test]
    public async Task Named_keys_raise_no_alarm() => Assert.That(await ProblemsOf<NamedKeysMap>(), Is.Empty);

    private async Task<List<string>> ProblemsOf<TMap>()
        where TMap : class, new()
    {
        var verifier = MappingVerifier.For(orm => Db.Use(orm).AddMapping<TMap>().AddMapping<FlightMap>());
        var results = await VerificationFixture.Run(verifier.CreateSchema(), "Airport.Rules");
        return [.. results["Airport.Rules"].Problems.Select(problem => $"{problem.Id} {problem.Member}")];
    }

    public class Airport
    {
        public virtual int Id { get; set; }

        public virtual IList<Flight> Arrivals { get; set; } = [];

        public virtual IList<Flight> Departures { get; set; } = [];
    }

    public class Flight
    {
        public virtual int Id { get; set; }

        public virtual Airport Destination { get; set; }

        public virtual Airport Origin { get; set; }
    }

    public sealed class FlightMap : ClassMap<Flight>
    {
        public FlightMap()
        {
            Id(x => x.Id);
            References(x => x.Destination, "destination_id");
            References(x => x.Origin, "origin_id");
        }
    }

    public sealed class SharedKeyMap : ClassMap<Airport>
    {
        public SharedKeyMap()
        {
            Id(x => x.Id);
            HasManyToMany(x => x.Arrivals);
            HasManyToMany(x => x.Departures);
        }
    }

    public sealed class GuessedKeyMap : ClassMap<Airport>
    {
        public GuessedKeyMap()
        {
            Id(x => x.Id);
            HasMany(x => x.Arrivals).Inverse().Cascade.All();
        }
    }

    public sealed class NamedKeysMap : ClassMap<Airport>
    {
        public NamedKeysMap()
        {
            Id(x => x.Id);
            HasMany(x => x.Arrivals).KeyColumn("destination_id").Inverse().Cascade.All();
            HasMany(x => x.Departures).KeyColumn("origin_id").Inverse().Cascade.All();
        }
    }
}
