using FluentNHibernate.Mapping;
using OrmPatterns.NH.Tests.Verification;

namespace OrmPatterns.NH.Tests.Associations;

/// <summary>An entity with a composite key, whose optional reference to its own class shares a column with that key.</summary>
[OnEveryDatabase]
public sealed class CompositeSelfReferenceTests(Engine engine) : DatabaseFixture(engine)
{
    [Test]
    public async Task The_verifier_makes_its_round_trip()
    {
        var verifier = MappingVerifier.For(orm => Db.Use(orm).AddMapping<StopMap>()).CreateSchema().Strict();

        var results = await VerificationFixture.Run(verifier, "RoundTrip");

        Assert.That(results["Stop.RoundTrip"].ToString(), Does.Not.Contain("lead back"));
        Assert.That(VerificationFixture.Faults(results), Is.Empty);
    }

    [Test]
    public async Task An_upsert_of_only_new_keys_inserts_them_under_tenancy_and_keyword_search()
    {
        Start(orm => orm.AddMapping<StopMap>().AddTenancy<Stop, int>(x => x.Tenant, _ => 1));

        await Write(work => work.Of<Stop, StopKey>().UpsertAllAsync([new Stop { Id = new StopKey(1, 1) }]));

        Assert.That(Db.Rows("select line, place, tenant from stop"), Is.EqualTo(["1|1|1"]));
    }

    public sealed record StopKey(int Line, int Place);

    public class Stop
    {
        public virtual StopKey Id { get; set; }
        public virtual int Tenant { get; set; }
        public virtual string Name { get; set; }
        public virtual int? PreviousPlace { get; set; }
        public virtual Stop Previous { get; set; }
    }

    public sealed class StopMap : ClassMap<Stop>
    {
        public StopMap()
        {
            this.CompositeKey(x => x.Id);
            Map(x => x.Tenant);
            Map(x => x.Name);
            Map(x => x.PreviousPlace);
            References(x => x.Previous).Columns("Line", "PreviousPlace").ReadOnly();
            this.Searchable(x => x.Name);
        }
    }
}
