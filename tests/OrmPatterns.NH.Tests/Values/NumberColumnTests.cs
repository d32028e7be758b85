using FluentNHibernate.Mapping;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Values;

/// <summary>Numbers in columns of other types than their own are exact, or refused.</summary>
[OnEveryDatabase]
public sealed class NumberColumnTests(Engine engine) : DatabaseFixture(engine)
{
    [Test]
    public async Task A_double_in_a_numeric_column_is_exact_or_refused()
    {
        Db.Execute("create table reading (id int primary key, ratio numeric, price numeric)");
        await Save(new Reading { Id = 1, Ratio = 0.3 });

        var saving = () => Save(new Reading { Id = 2, Ratio = 0.1 + 0.2 });

        if (Db.IsPostgreSql)
        {
            Assert.That((await Fails<ValueRefusedException>(saving)).Message, Does.Contain("Reading.Ratio"));
        }
        else
        {
            await saving();
            Assert.That((await Read(work => work.Of<Reading>().FindByIdAsync(2))).Ratio, Is.EqualTo(0.1 + 0.2));
        }
    }

    [Test]
    public async Task Each_decimal_of_a_long_list_finds_its_row()
    {
        var random = new Random(7);
        var prices = Enumerable.Range(0, 3000).Select(_ => random.NextInt64(1, 99_999_999_999_999) / 100_000m).ToList();
        await Write(work =>
            work.Of<Reading>().InsertAllAsync(prices.Select((price, i) => new Reading { Id = i + 1, Price = price }))
        );

        var found = await Read(work => work.Of<Reading>().Query().CountAsync(x => prices.Contains(x.Price)));

        Assert.That(found, Is.EqualTo(prices.Count));
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<NumberColumnTests>();

    public class Reading
    {
        public virtual int Id { get; set; }
        public virtual double Ratio { get; set; }
        public virtual decimal Price { get; set; }
    }

    public sealed class ReadingMap : ClassMap<Reading>
    {
        public ReadingMap()
        {
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.Ratio);
            Map(x => x.Price);
        }
    }

    public sealed class OnPostgreSql() : DatabaseFixture(Engine.PostgreSql)
    {
        [Test]
        public async Task Money_keeps_its_cents_and_refuses_less()
        {
            Db.Execute("create table reading (id int primary key, ratio float8, price money)");
            await Save(new Reading { Id = 1, Price = 1234.56m });

            await Fails<ValueRefusedException>(() => Save(new Reading { Id = 2, Price = 0.001m }));

            Assert.That(
                (await Read(work => work.Of<Reading>().Query().SingleAsync(x => x.Price > 1000))).Price,
                Is.EqualTo(1234.56m)
            );
        }

        protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<NumberColumnTests>();
    }
}
