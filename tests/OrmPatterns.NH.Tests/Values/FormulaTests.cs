using FluentNHibernate.Mapping;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Values;

[OnEveryDatabase]
public sealed class FormulaTests(Engine engine) : DatabaseFixture(engine)
{
    [Test]
    public async Task Only_the_columns_of_a_formula_get_the_alias()
    {
        Start(orm =>
        {
            if (Db.IsPostgreSql)
            {
                orm.AddMapping<PostgreSqlMap>();
            }
            else
            {
                orm.AddMapping<SqliteMap>();
            }
        });
        await Save(
            new Parcel
            {
                Id = 1,
                Weight = 5,
                Text = "weight",
                Year = 2020,
            },
            new Parcel
            {
                Id = 2,
                Weight = 8,
                Text = "box",
                Year = 2021,
            }
        );

        // The join has every column twice, so one without an alias would be ambiguous.
        var pairs = await Read(work =>
            work.Of<Parcel>()
                .Query()
                .Join(work.Of<Parcel>().Query(), x => x.Id + 1, y => y.Id, (x, y) => x)
                .ToListAsync()
        );

        Assert.That(
            pairs.Select(x => $"{x.Half} {x.Caption} {x.Age} {x.Heavier}"),
            Is.EqualTo(["2.5 weight of weight 4 1"])
        );
        Assert.That(pairs[0].Heaviest, Is.GreaterThan(pairs[0].Weight));
        Assert.That(pairs[0].Newest, Is.EqualTo(2021));
    }

    [TestCase("(select other.weight as weight from parcel other order by weight desc limit 1)", 8)]
    [TestCase("(with one as (select 1 as n), two as (select one.n + 1 as n from one) select two.n from two)", 2)]
    [TestCase("month + weight /* both : own */", 8)]
    [TestCase("case when doc = '{\"a\": 1}' then 1 else 0 end", 1)]
    public async Task A_formula_means_what_its_SQL_means_under_a_filter(string formula, int expected)
    {
        Db.Execute(
            $$"""
            create table parcel (id int primary key, weight int, month int, doc {{(
                Db.IsPostgreSql ? "jsonb" : "text"
            )}});
            insert into parcel values (1, 5, 3, '{"a": 1}'), (2, 8, 4, '{}')
            """
        );
        Start(orm => orm.AddHbmXml(WithFormula(formula)).AddFilter<Parcel>("Weighed", x => x.Weight > 0));

        var ages = await Read(work =>
            work.Session.CreateQuery("select x.Age from Parcel x, Parcel y where y.Id = x.Id + 1").ListAsync<int>()
        );

        Assert.That(ages, Is.EqualTo([expected]));
    }

    private static string WithFormula(string formula) =>
        $"""
            <hibernate-mapping xmlns="urn:nhibernate-mapping-2.2">
              <import class="{typeof(Parcel).AssemblyQualifiedName}" rename="Parcel"/>
              <class name="{typeof(Parcel).AssemblyQualifiedName}" table="parcel">
                <id name="Id"/>
                <property name="Weight"/>
                <property name="Age"><formula>{formula}</formula></property>
              </class>
            </hibernate-mapping>
            """;

    public class Parcel
    {
        public virtual int Id { get; set; }
        public virtual int Weight { get; set; }
        public virtual string Text { get; set; }
        public virtual int Year { get; set; }
        public virtual double Half { get; set; }
        public virtual string Caption { get; set; }
        public virtual int Age { get; set; }
        public virtual int Heavier { get; set; }
        public virtual int Heaviest { get; set; }
        public virtual int Newest { get; set; }
    }

    public abstract class ParcelMap : ClassMap<Parcel>
    {
        protected ParcelMap(string age)
        {
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.Weight);
            Map(x => x.Text);
            Map(x => x.Year);
            Map(x => x.Half).Formula("cast(weight as double precision) / 2");
            Map(x => x.Caption).Formula("'weight of ' || cast(text as character varying(20))");
            Map(x => x.Age).Formula(age);
            Map(x => x.Heavier).Formula("(select count(*) from parcel other where other.weight > weight)");
            Map(x => x.Heaviest).Formula("(select max(weight) from parcel)");
            Map(x => x.Newest)
                .Formula("(select other.year from parcel other order by other.year desc nulls last limit 1)");
        }
    }

    public sealed class PostgreSqlMap()
        : ParcelMap("extract(year from timestamp with time zone '2024-06-01' at time zone 'UTC')::int4 - year");

    public sealed class SqliteMap() : ParcelMap("cast(strftime('%Y', '2024-06-01') as unsigned big int) - year");
}
