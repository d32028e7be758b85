using FluentNHibernate.Mapping;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Values;

/// <summary>Values that the database computes, in queries and in updates by query.</summary>
[OnEveryDatabase]
public sealed class ComputedValueTests(Engine engine) : DatabaseFixture(engine)
{
    private static readonly DateTime Noon = new(2024, 1, 2, 12, 0, 0);
    private static readonly DateTimeOffset Evening = new(2024, 1, 2, 20, 0, 0, TimeSpan.Zero);

    public enum Level
    {
        Low,
        Medium,
        High,
    }

    [Test]
    public async Task A_copied_instant_is_not_shifted()
    {
        await Seed();
        await Update(set => set.Set(x => x.Closed, x => x.Opened).Set(x => x.At, x => x.At.Date));

        var sale = await Read(work => work.Of<Sale>().FindByIdAsync(1));
        Assert.That(sale.Closed, Is.EqualTo((DateTimeOffset?)Evening));
        Assert.That(sale.At, Is.EqualTo(Noon.Date));
    }

    [Test]
    public async Task A_computed_value_beyond_the_limits_is_refused()
    {
        await Seed();

        Assert.That(
            (
                await Fails<ValueRefusedException>(() => Update(set => set.Set(x => x.Price, x => x.Price * 1.0551m)))
            ).Member,
            Is.EqualTo("Sale.Price")
        );
        Assert.That(
            (
                await Fails<ValueRefusedException>(() => Update(set => set.Set(x => x.Note, x => x.Note + "defgh")))
            ).Member,
            Is.EqualTo("Sale.Note")
        );
        await Update(set => set.Set(x => x.Price, x => x.Price * 3).Set(x => x.Note, x => x.Note + "de"));
        Assert.That(
            await Read(work => work.Of<Sale>().Query().CountAsync(x => x.Price == 0.3m && x.Note == "abcde")),
            Is.EqualTo(1)
        );
    }

    [Test]
    public async Task A_computed_value_takes_the_spelling_of_its_column()
    {
        var (time, at) = Db.IsPostgreSql ? ("timestamptz", "2024-01-02 12:00:00+00") : ("text", "2024-01-02T12:00:00");
        Db.Execute(
            $"create table sale (id int primary key, at {time}, shipped {time}, opened {time}, closed {time}, price numeric, quantity int, note text, paid char(1), level text)"
        );
        Db.Execute($"insert into sale values (1, '{at}', null, '{at}', null, 1, 1, '', 'N', 'Low')");

        Assert.That(
            await Read(work => work.Of<Sale>().Query().CountAsync(x => (x.Shipped ?? x.At).Date == Noon.Date)),
            Is.EqualTo(1)
        );
        await Write(work => work.Session.CreateQuery($"update {nameof(Sale)} set Paid = true").ExecuteUpdateAsync());
        await Update(set => set.Set(x => x.At, x => x.At.Date));
        await Write(work =>
            work.Of<Sale>()
                .Query()
                .InsertIntoAsync(x => new Sale
                {
                    Id = x.Id + 1,
                    At = Noon,
                    Opened = x.Opened,
                    Paid = true,
                })
        );

        Assert.That(Db.Rows("select paid from sale"), Is.EqualTo(["Y", "Y"]));
        Assert.That(
            await Read(work => work.Of<Sale>().Query().Where(x => x.At == Noon.Date).Select(x => x.Id).ToListAsync()),
            Is.EqualTo([1])
        );
        Assert.That(
            await Read(work => work.Of<Sale>().Query().Where(x => x.At == Noon).Select(x => x.Id).ToListAsync()),
            Is.EqualTo([2])
        );
    }

    [Test]
    public async Task Arithmetic_dates_and_enums_mean_what_they_do_in_CSharp()
    {
        var sales = await Seed();
        System.Linq.Expressions.Expression<Func<Sale, bool>>[] predicates =
        [
            x => x.At.Date < Noon,
            x => x.At.Date >= Noon,
            x => x.Price % 2m == 0.1m,
            x => x.Price * x.Quantity <= 0.3m,
            x => (decimal)x.Quantity / x.Id > 3,
            x => x.Level >= Level.Medium,
            x => Level.High > x.Level,
            x => x.Opened.Hour == 20,
        ];

        await Read(async work =>
        {
            foreach (var predicate in predicates)
            {
                Assert.That(
                    await work.Of<Sale>().Query().Where(predicate).Select(x => x.Id).ToListAsync(),
                    Is.EquivalentTo(sales.Where(predicate.Compile()).Select(x => x.Id)),
                    $"{predicate}"
                );
            }

            Assert.That(await work.Of<Sale>().Query().SumAsync(x => (decimal)x.Quantity / x.Id), Is.EqualTo(6.5m));
            Assert.That(
                await work
                    .Session.CreateQuery($"select hour(max(Opened)) from {nameof(Sale)}")
                    .UniqueResultAsync<int>(),
                Is.EqualTo(20)
            );
        });
    }

    [Test]
    public async Task Statements_of_one_batch_keep_their_own_aliases()
    {
        await Seed();
        await Read(async work =>
        {
            var sales = work
                .Session.QueryOver<Sale>()
                .Where(x => x.At > DateTime.SpecifyKind(Noon.AddHours(-1), DateTimeKind.Utc))
                .ToRowCountQuery()
                .FutureValue<int>();
            var payments = work.Session.QueryOver<Cash>().ToRowCountQuery().FutureValue<int>();
            Assert.That(await sales.GetValueAsync(), Is.EqualTo(2));
            Assert.That(await payments.GetValueAsync(), Is.Zero);
        });
    }

    [Test]
    public async Task A_union_of_tables_compares_each_spelling()
    {
        Db.Execute(
            $"create table cash (id int primary key, at {(Db.IsPostgreSql ? "timestamp" : "text")}); insert into cash values (1, '2024-01-02T10:00:00')"
        );

        Assert.That(await Read(work => work.Session.Query<Payment>().CountAsync(x => x.At > Noon)), Is.Zero);
        Assert.That(
            await Read(work => work.Session.Query<Payment>().CountAsync(x => x.At == Noon.AddHours(-2))),
            Is.EqualTo(1)
        );
    }

    [Test]
    public async Task Native_SQL_never_rounds_a_fraction_after_a_whole_number()
    {
        await Seed();
        Task<IList<object>> Prices() =>
            Read(work =>
                work.Session.CreateSQLQuery("select case when id = 1 then 0 else price / 4 end from sale order by id")
                    .ListAsync<object>()
            );

        if (Db.IsPostgreSql)
        {
            Assert.That(await Prices(), Is.EqualTo([0m, 2.5m]));
        }
        else
        {
            Assert.That(
                (await Fails<NHibernate.HibernateException>(Prices)).ToString(),
                Does.Contain("Cast it to real")
            );
        }
    }

    [Test]
    public async Task A_time_as_version_survives_a_coarser_column()
    {
        Db.Execute("create table stamped (id int primary key, changed timestamp(3), count int)");
        await Save(new Stamped { Id = 1 });
        await Write(async work =>
        {
            var stamped = await work.Of<Stamped>().FindByIdAsync(1);
            for (stamped.Count = 1; stamped.Count < 4; stamped.Count++)
            {
                await work.Unit.FlushAsync();
            }
        });

        Assert.That(Db.Rows("select count from stamped"), Is.EqualTo(["4"]));
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<ComputedValueTests>();

    private Task<int> Update(Func<UpdateBuilder<Sale>, UpdateBuilder<Sale>> changes) =>
        Write(work => changes(work.Of<Sale>().Query().UpdateBuilder()).UpdateAsync());

    private async Task<Sale[]> Seed()
    {
        Sale[] sales =
        [
            new()
            {
                Id = 1,
                At = Noon,
                Opened = Evening,
                Price = 0.1m,
                Quantity = 3,
                Note = "abc",
                Level = Level.High,
            },
            new()
            {
                Id = 2,
                At = Noon.AddDays(1),
                Opened = Evening.AddHours(-5),
                Price = 10,
                Quantity = 7,
                Level = Level.Low,
            },
        ];
        await Save(sales);
        return sales;
    }

    public abstract class Payment
    {
        public virtual int Id { get; set; }

        public virtual DateTime At { get; set; }
    }

    public class Card : Payment;

    public class Cash : Payment;

    public class Stamped
    {
        public virtual int Id { get; set; }

        public virtual DateTime Changed { get; set; }

        public virtual int Count { get; set; }
    }

    public sealed class SaleMap : ClassMap<Sale>
    {
        public SaleMap()
        {
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.At);
            Map(x => x.Shipped);
            Map(x => x.Opened);
            Map(x => x.Closed);
            Map(x => x.Price).Precision(10).Scale(2);
            Map(x => x.Quantity);
            Map(x => x.Note).Length(5);
            Map(x => x.Paid);
            Map(x => x.Level);
        }
    }

    public sealed class PaymentMap : ClassMap<Payment>
    {
        public PaymentMap()
        {
            UseUnionSubclassForInheritanceMapping();
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.At);
        }
    }

    public sealed class CardMap : SubclassMap<Card>;

    public sealed class CashMap : SubclassMap<Cash>;

    public sealed class StampedMap : ClassMap<Stamped>
    {
        public StampedMap()
        {
            Id(x => x.Id).GeneratedBy.Assigned();
            Version(x => x.Changed).CustomType("DateTime");
            Map(x => x.Count);
        }
    }
}

/// <summary>HQL cannot name a nested class.</summary>
public class Sale
{
    public virtual int Id { get; set; }

    public virtual DateTime At { get; set; }

    public virtual DateTime? Shipped { get; set; }

    public virtual DateTimeOffset Opened { get; set; }

    public virtual DateTimeOffset? Closed { get; set; }

    public virtual decimal Price { get; set; }

    public virtual int Quantity { get; set; }

    public virtual string Note { get; set; }

    public virtual bool Paid { get; set; }

    public virtual ComputedValueTests.Level Level { get; set; }
}
