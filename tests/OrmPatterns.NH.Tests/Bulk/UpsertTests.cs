using FluentNHibernate.Mapping;
using NHibernate;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Bulk;

[OnEveryDatabase]
public sealed class UpsertTests(Engine engine) : DatabaseFixture(engine)
{
    private readonly Microsoft.Extensions.Time.Testing.FakeTimeProvider _time = new(
        new DateTimeOffset(2024, 1, 1, 0, 0, 0, TimeSpan.Zero)
    );
    private int _tenant = 1;

    [Test]
    public async Task New_keys_are_inserted_and_known_ones_updated([Values(2, 40)] int count)
    {
        await Save(Contacts(count, "old"));
        _time.Advance(TimeSpan.FromDays(1));
        using var log = SqlLog.Capture();

        var done = await Write(work =>
            work.Of<Contact>().UpsertAllAsync(Contacts(2 * count, "new"), match: x => x.Email)
        );

        Assert.That(done, Is.EqualTo(2 * count));
        Assert.That(
            log.Statements.Select(statement => statement.Sql).Distinct(),
            Has.One.Contain("on conflict (tenant, email)")
        );
        var stored = await Read(work =>
            work.Of<Contact>().Query().Where(x => x.Name == "new").OrderBy(x => x.Id).ToListAsync()
        );
        Assert.That(
            stored.Select(x => $"{x.Version} {x.CreatedAt.Day} {x.UpdatedAt.Day}"),
            Is.EqualTo([.. Enumerable.Repeat("2 1 2", count), .. Enumerable.Repeat("1 2 2", count)])
        );
        Assert.That(stored.Take(count).Select(x => x.Number), Is.EqualTo(Enumerable.Range(1, count)));
    }

    [Test]
    public async Task Only_the_named_members_are_updated()
    {
        await Save(
            new Contact
            {
                Email = "a",
                Name = "old",
                Note = "kept",
            }
        );

        await Write(work =>
            work.Of<Contact>()
                .UpsertAllAsync([new Contact { Email = "a", Name = "new" }], x => x.Email, update: x => x.Name)
        );

        Assert.That(Db.Rows("select name, note from contact"), Is.EqualTo(["new|kept"]));
    }

    [Test]
    public async Task The_last_of_a_repeated_composite_id_wins()
    {
        var stock = Enumerable
            .Range(0, 60)
            .Select(i => new Stock { Id = new StockKey(i % 2, $"c{i % 20}"), Amount = i });

        await Write(work => work.Of<Stock, StockKey>().UpsertAllAsync(stock));

        Assert.That(Db.Rows("select count(*), min(amount) from stock"), Is.EqualTo(["20|40"]));
    }

    [Test]
    public async Task Loaded_and_cached_entities_follow()
    {
        Start(orm => orm.UseSecondLevelCache(TimeSpan.FromHours(1)));
        await Save(Contacts(1, "old"));

        await Write(async work =>
        {
            var loaded = await work.Of<Contact>().FindByIdAsync(1);
            await work.Of<Contact>().UpsertAllAsync(Contacts(1, "new"), x => x.Email);
            Assert.That(loaded.Name, Is.EqualTo("new"));
        });

        Assert.That((await Read(work => work.Of<Contact>().FindByIdAsync(1))).Name, Is.EqualTo("new"));
        Assert.That(await Read(work => work.Of<Contact>().Query().MatchingWords("new").CountAsync()), Is.EqualTo(1));
        Assert.That(await Read(work => work.Of<Contact>().Query().MatchingWords("old").CountAsync()), Is.Zero);
    }

    [Test]
    public async Task Concurrent_upserts_lose_nothing()
    {
        await Started();

        await Task.WhenAll(
            Enumerable
                .Range(0, 6)
                .Select(_ =>
                    Task.Run(() => Write(work => work.Of<Contact>().UpsertAllAsync(Contacts(30, "x"), x => x.Email)))
                )
        );

        Assert.That(Db.Rows("select count(*), min(version) from contact"), Is.EqualTo(["30|6"]));
    }

    [Test]
    public async Task A_unique_key_is_matched_among_the_tenants_live_rows()
    {
        await Save(Contacts(2, "first"));
        await Write(work => work.Of<Contact>().DeleteByIdAsync(2));
        await Write(work => work.Of<Contact>().UpsertAllAsync(Contacts(2, "again"), x => x.Email));
        _tenant = 2;

        await Write(work => work.Of<Contact>().UpsertAllAsync(Contacts(1, "other"), x => x.Email));

        Assert.That(
            Db.Rows("select tenant, email, name from contact order by id"),
            Is.EqualTo(["1|e0|again", "1|e1|first", "1|e1|again", "2|e0|other"])
        );
    }

    [Test]
    public async Task Another_tenants_id_is_refused()
    {
        await Save(Contacts(1, "theirs"));
        _tenant = 2;

        await Fails<HibernateException>(() =>
            Write(work =>
                work.Of<Contact>()
                    .UpsertAllAsync([
                        new Contact
                        {
                            Id = 1,
                            Email = "x",
                            Name = "mine",
                        },
                    ])
            )
        );

        Assert.That(Db.Rows("select tenant, name from contact"), Is.EqualTo(["1|theirs"]));
    }

    [Test]
    public async Task Across_tenants_an_entity_does_not_overwrite_another_tenants_row()
    {
        await Save(Contacts(1, "theirs"));
        var mine = new Contact
        {
            Id = 1,
            Tenant = 2,
            Name = "mine",
        };

        await Fails<HiddenRowException>(() =>
            Write(async work =>
            {
                using var all = work.Unit.AcrossTenants();
                await work.Of<Contact>().UpsertAllAsync([mine]);
            })
        );

        Assert.That(Db.Rows("select name from contact"), Is.EqualTo(["theirs"]));
    }

    [Test]
    public async Task A_deleted_entity_cannot_be_matched_among_live_rows()
    {
        var deleted = new Contact { Email = "e0", IsDeleted = true };

        var failure = await Fails<ValueRefusedException>(() =>
            Write(work => work.Of<Contact>().UpsertAllAsync([deleted], x => x.Email))
        );

        Assert.That(failure.Message, Does.StartWith("Contact.IsDeleted"));
    }

    [Test]
    public async Task New_entities_get_ids_from_a_counter()
    {
        await Write(work => work.Of<Crate>().UpsertAllAsync([new Crate(), new Crate()]));

        Assert.That(Db.Rows("select id from crate order by id"), Is.EqualTo(["1", "2"]));
    }

    [Test]
    public async Task A_version_that_is_a_time_moves_on()
    {
        var crate = new Crate { Id = 1, Changed = new DateTime(2001, 2, 3) };
        await Write(work => work.Of<Crate>().InsertAllAsync([crate]));

        await Write(work => work.Of<Crate>().UpsertAllAsync([crate]));

        Assert.That(
            await Read(async work => (await work.Of<Crate>().FindByIdAsync(1)).Changed),
            Is.GreaterThan(crate.Changed)
        );
    }

    [Test]
    public async Task A_row_can_refer_to_an_earlier_one_of_another_class()
    {
        var middle = new ColdCrate { Id = 2 };

        await Write(work =>
            work.Of<Crate>().UpsertAllAsync([new Crate { Id = 1 }, middle, new Crate { Id = 3, Below = middle }])
        );

        Assert.That(Db.Rows("select below_id from crate where id = 3"), Is.EqualTo(["2"]));
    }

    [Test]
    public async Task A_member_of_a_referenced_entity_cannot_be_named()
    {
        var failure = await Fails<MappingException>(() =>
            Write(work => work.Of<Crate>().UpsertAllAsync([new Crate()], update: x => x.Below.Changed))
        );

        Assert.That(failure.Message, Does.Contain("Crate.Below.Changed"));
    }

    [Test]
    public async Task Progress_is_reported_for_each_batch()
    {
        var reports = new Reports();
        var stock = Enumerable.Range(0, 10_500).Select(i => new Stock { Id = new StockKey(i, "c") });

        await Write(work => work.Of<Stock, StockKey>().UpsertAllAsync(stock, progress: reports));

        Assert.That(reports, Is.EqualTo([5000, 10_000, 10_500]));
        Assert.That(Db.Count("stock"), Is.EqualTo(10_500));
    }

    [Test]
    public async Task A_match_that_is_not_unique_is_refused()
    {
        var failure = await Fails<MappingException>(() =>
            Write(work => work.Of<Contact>().UpsertAllAsync(Contacts(1, ""), x => x.Name))
        );

        Assert.That(failure.Message, Does.Contain("Contact by Name").And.Contain("Unique()"));
    }

    protected override void Configure(IServiceCollection services) => services.AddSingleton<TimeProvider>(_time);

    protected override void Configure(OrmPatternsBuilder orm) =>
        orm.AddMapsOf<UpsertTests>()
            .AddTenancy<Contact, int>(x => x.Tenant, _ => _tenant)
            .AddSoftDelete<Contact>(x => x.IsDeleted);

    private static List<Contact> Contacts(int count, string name) =>
        [.. Enumerable.Range(0, count).Select(i => new Contact { Email = $"e{i}", Name = name })];

    public class Contact
    {
        public virtual int Id { get; set; }

        public virtual int Version { get; set; }

        public virtual int Tenant { get; set; }

        public virtual int Number { get; set; }

        public virtual bool IsDeleted { get; set; }

        public virtual string Email { get; set; }

        public virtual string Name { get; set; }

        public virtual string Note { get; set; }

        public virtual DateTimeOffset CreatedAt { get; set; }

        public virtual DateTimeOffset UpdatedAt { get; set; }
    }

    public sealed record StockKey(int Shop, string Code);

    public class Stock
    {
        public virtual StockKey Id { get; set; }

        public virtual int Amount { get; set; }
    }

    public class Crate
    {
        public virtual int Id { get; set; }

        public virtual DateTime Changed { get; set; }

        public virtual Crate Below { get; set; }
    }

    public class ColdCrate : Crate;

    public sealed class CrateMap : ClassMap<Crate>
    {
        public CrateMap()
        {
            Id(x => x.Id).GeneratedBy.Counter();
            DiscriminateSubClassesOnColumn("kind");
            Version(x => x.Changed).CustomType("DateTime");
            References(x => x.Below);
        }
    }

    public sealed class ColdCrateMap : SubclassMap<ColdCrate>;

    public sealed class ContactMap : ClassMap<Contact>
    {
        public ContactMap()
        {
            Cache.ReadWrite();
            Id(x => x.Id);
            Version(x => x.Version);
            Map(x => x.Tenant);
            Map(x => x.IsDeleted);
            Map(x => x.Email).Unique();
            Map(x => x.Name);
            Map(x => x.Note);
            this.ScopedSequence(x => x.Number, scope: x => x.Tenant);
            this.CreatedAt(x => x.CreatedAt);
            this.ModifiedAt(x => x.UpdatedAt);
            this.Searchable(x => x.Name);
        }
    }

    public sealed class StockMap : ClassMap<Stock>
    {
        public StockMap()
        {
            this.CompositeKey(x => x.Id);
            Map(x => x.Amount);
        }
    }

    private sealed class Reports : List<long>, IProgress<long>
    {
        public void Report(long value) => Add(value);
    }
}
