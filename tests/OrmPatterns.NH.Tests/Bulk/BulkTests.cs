using Catalogue.Queries.BulkDelete;
using Catalogue.Versions.CurrentVersion;
using NHibernate.Linq;
using OrmPatterns.NH.Tests.Bank;
using OrmPatterns.NH.Tests.Hotel;

namespace OrmPatterns.NH.Tests.Bulk;

[OnEveryDatabase]
public sealed class BulkTests(Engine engine) : HotelFixture(engine)
{
    [Test]
    public async Task Two_hundred_thousand_keys_are_one_parameter()
    {
        Start(orm => orm.AddMapsOf<Setting>());
        var keys = Enumerable
            .Range(0, 200_000)
            .Select(i => new SettingKey { Section = $"s{i % 7}", Name = $"n{i}" })
            .ToList();
        await Seed(20);
        await Write(work =>
            work.Of<Setting, SettingKey>()
                .InsertAllAsync(keys.Where((_, i) => i % 100 == 0).Select(key => new Setting { Id = key }))
        );

        await Write(async work =>
        {
            var settings = work.Of<Setting, SettingKey>();
            var ids = Enumerable.Range(11, 200_000).Reverse().ToArray();
            Assert.That(Ids(await work.Of<Stay>().FindAllByIdAsync([.. ids, 20])), Is.EqualTo(ids[^10..]));
            Assert.That(await work.Of<Stay>().Query().CountAsync(x => ids.Contains(x.Id)), Is.EqualTo(10));
            Assert.That(await settings.Query().CountAsync(x => keys.Contains(x.Id)), Is.EqualTo(2000));
            Assert.That(
                await settings.Query().Where(x => keys.Take(1500).Contains(x.Id)).DeleteAsync(default),
                Is.EqualTo(15)
            );
            Assert.That(await settings.FindAllByIdAsync(keys), Has.Count.EqualTo(1985));
            Assert.That(await settings.DeleteAllByIdAsync(keys), Is.EqualTo(1985));
            Assert.That(await work.Of<Stay>().DeleteAllByIdAsync(ids), Is.EqualTo(10));
            Assert.That(await settings.DeleteAllByIdAsync([]), Is.Zero);
        });

        Assert.That(Db.Count("setting"), Is.Zero);
        Assert.That(Db.Count("stay"), Is.EqualTo(10));
    }

    [Test]
    public async Task A_delete_takes_owned_rows_and_leaves_nothing_stale()
    {
        var all = await Seed(30);
        var gone = all.First(x => x.Charges.Count > 0 && x.Tags.Count > 0);
        var kept = all.Last(x => x.Charges.Count > 1);
        await Write(async work =>
        {
            var loaded = await work.Of<Stay>().FindAllByIdAsync([gone.Id, kept.Id], FetchPlan.Of<Stay>(x => x.Charges));
            using var log = SqlLog.Capture();
            Assert.That(await work.Of<Stay>().DeleteAllByIdAsync([gone.Id]), Is.EqualTo(1));
            Assert.That(await work.Of<Charge>().DeleteAllByIdAsync([kept.Charges[0].Id]), Is.EqualTo(1));

            Assert.That(
                Sql(log, StatementKind.Delete).Select(sql => sql.Split(' ')[2].Trim('"')),
                Is.EqualTo(["stay_tag", "charge", "stay", "charge"])
            );
            Assert.That(await work.Of<Stay>().FindByIdAsync(gone.Id), Is.Null);
            Assert.That(await work.Of<Charge>().FindByIdAsync(gone.Charges[0].Id), Is.Null);
            Assert.That(loaded[1].Charges, Has.Count.EqualTo(kept.Charges.Count - 1));
        });

        Assert.That(Db.Count("charge"), Is.EqualTo(all.Sum(x => x.Charges.Count) - gone.Charges.Count - 1));
    }

    [Test]
    public async Task A_refused_delete_leaves_everything_even_if_it_is_caught()
    {
        Start(orm => orm.AddMapsOf<Application>());
        var application = new Application();
        var version = new ApplicationVersion { Application = application, ValidTo = DateTimeOffset.UnixEpoch };
        await Save(
            application,
            version,
            new ApplicationVersion { Application = application },
            new Review { Subject = version }
        );

        await Fails<UnitOfWorkException>(() =>
            Write(work =>
                Fails<ForeignKeyViolationException>(() => work.Of<Application>().DeleteAllByIdAsync([application.Id]))
            )
        );
        Assert.That(Db.Count("revision"), Is.EqualTo(2));

        Db.Execute("delete from review");
        Assert.That(
            await Write(work => work.Of<ApplicationVersion>().DeleteAllByIdAsync([version.Id])),
            Is.Zero,
            "a filter hides it"
        );
        Assert.That(await Write(work => work.Of<Application>().DeleteAllByIdAsync([application.Id])), Is.EqualTo(1));
        Assert.That(Db.Count("revision") + Db.Count("application_version"), Is.Zero);
    }

    [Test]
    public async Task Updates_and_deletes_by_predicate_may_join()
    {
        var all = await Seed(40);
        var matching = all.FindAll(x => x.Guest?.Country?.Name == "Peru");
        await Write(async work =>
        {
            var loaded = await work.Of<Stay>().FindByIdAsync(matching[0].Id);
            var count = await work.Of<Stay>()
                .UpdateAllAsync(
                    x => x.Guest.Country.Name == "Peru",
                    set => set.Set(x => x.Price, x => x.Price + 1000).Set(x => x.Tier, Tier.High)
                );
            Assert.That(count, Is.EqualTo(matching.Count));
            Assert.That(loaded.Price, Is.EqualTo(matching[0].Price + 1000));
            Assert.That(loaded.Tier, Is.EqualTo(Tier.High));
            Assert.That(loaded.Version, Is.EqualTo(2));
            loaded.Notes = "later";
            Assert.That(
                await work.Of<Stay>().DeleteAllAsync(x => x.Price < 1000 || x.Guest.Name == "nobody"),
                Is.EqualTo(40 - count)
            );
        });

        Assert.That(
            Db.Rows("select version from stay order by id"),
            Is.EqualTo(matching.Select((_, i) => i == 0 ? "3" : "2"))
        );
    }

    [Test]
    public async Task An_insert_is_the_same_as_a_save_and_reports_progress()
    {
        var all = await Seed(60);
        var saved = Db.Rows("select * from stay order by id");
        foreach (var stay in all)
        {
            stay.Charges = [];
            stay.Tags = new HashSet<string>();
            stay.Version = 0;
        }

        var reports = new List<long>();
        var many = Enumerable.Range(100, 12_000).Select(id => new Guest { Id = id, Name = "tab\t, line\n, \\N" });
        await Write(async work =>
        {
            await work.Of<Stay>().DeleteAllAsync(x => true);
            using var log = SqlLog.Capture();
            Assert.That(await work.Of<Stay>().InsertAllAsync(all), Is.EqualTo(60));
            Assert.That(
                await work.Of<Guest>().InsertAllAsync(many.ToAsyncEnumerable(), new Reporter(reports.Add)),
                Is.EqualTo(12_000)
            );
            Assert.That(
                log.Statements.Select(sent => sent.Sql),
                Has.Exactly(4).Items.And.All.StartsWith(Db.IsPostgreSql ? "copy" : "insert")
            );
            Assert.That(work.Session.Statistics.EntityCount, Is.Zero);
        });

        Assert.That(Db.Rows("select * from stay order by id"), Is.EqualTo(saved));
        Assert.That(reports, Is.EqualTo([5000, 10_000, 12_000]));
        Assert.That(Db.Rows("select distinct name from guest where id >= 100"), Is.EqualTo(["tab\t, line\n, \\N"]));
    }

    [Test]
    public async Task An_insert_is_all_or_nothing_and_loses_no_children()
    {
        Start(orm => orm.AddMapsOf<Account>());
        var accounts = Enumerable.Range(1, 6000).Select(id => Account.New(id));

        await Fails<UniqueViolationException>(() =>
            Write(work => work.Of<Account>().InsertAllAsync(accounts.Append(Account.New(1))))
        );
        await Fails<ValueRefusedException>(() =>
            Write(work => work.Of<Account>().InsertAllAsync([new Account { Id = 1, Owner = new string('x', 41) }]))
        );
        await Fails<UnitOfWorkException>(() =>
            Write(work =>
                Fails<ArgumentException>(() =>
                    work.Of<Account>().InsertAllAsync(accounts.Append(new Account { Entries = [new Entry()] }))
                )
            )
        );
        Assert.That(Db.Count("account"), Is.Zero);

        await Write(async work =>
        {
            var account = await work.Of<Account>().AddAsync(Account.New(1));
            await work.Of<Entry>().InsertAllAsync([new Entry { Account = account }, new Entry { Account = account }]);
            Assert.That(account.Entries, Has.Count.EqualTo(2));
        });
    }
}
