using FluentNHibernate.Mapping;

namespace OrmPatterns.NH.Tests.Values;

/// <summary>Values that an existing column would take, and give back changed or not at all.</summary>
[OnEveryDatabase]
public sealed class NarrowColumnTests(Engine engine) : DatabaseFixture(engine)
{
    [SetUp]
    public void CreateTable() =>
        Db.Execute(
            $"""
            create table gauge (id int primary key, count double precision, day int, code {(
                Db.IsPostgreSql ? "uuid" : "uniqueidentifier"
            )},
                ratio numeric(10, 2), wait {(Db.IsPostgreSql ? "interval day" : "int")});
            insert into gauge (id, day, code) values (1, 20240102, 'abcdef0123456789abcdef0123456789')
            """
        );

    [TestCaseSource(nameof(Cases))]
    public async Task A_value_is_exact_or_refused(string member, object value)
    {
        var property = typeof(Gauge).GetProperty(member);
        var gauge = new Gauge { Id = 2 };
        property.SetValue(gauge, value);

        try
        {
            await Save(gauge);
        }
        catch (ValueRefusedException refusal)
        {
            Assert.That(refusal.Message, Does.Contain($"Gauge.{member}"));
            return;
        }

        Assert.That(property.GetValue(await Read(work => work.Of<Gauge>().FindByIdAsync(2))), Is.EqualTo(value));
    }

    protected override void Configure(OrmPatternsBuilder orm) =>
        orm.AddMapsOf<NarrowColumnTests>().UseSchema(SchemaMode.None);

    private static object[][] Cases() =>
        [
            [nameof(Gauge.Count), 9_007_199_254_740_993UL],
            [nameof(Gauge.Day), DateOnly.MinValue],
            [nameof(Gauge.Code), Guid.Empty],
            [nameof(Gauge.Ratio), 1e-30],
            [nameof(Gauge.Wait), TimeSpan.FromHours(49)],
        ];

    public class Gauge
    {
        public virtual int Id { get; set; }
        public virtual ulong? Count { get; set; }
        public virtual DateOnly? Day { get; set; }
        public virtual Guid? Code { get; set; }
        public virtual double? Ratio { get; set; }
        public virtual TimeSpan? Wait { get; set; }
    }

    public sealed class GaugeMap : ClassMap<Gauge>
    {
        public GaugeMap()
        {
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.Count);
            Map(x => x.Day);
            Map(x => x.Code);
            Map(x => x.Ratio);
            Map(x => x.Wait);
        }
    }
}
