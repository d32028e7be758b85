using Catalogue.Queries.BulkDelete;
using Catalogue.Queries.EmbeddedIdFinder;
using Catalogue.Queries.ExistsByExample;
using Catalogue.Queries.FetchOnFind;
using Catalogue.Queries.FetchReferences;
using Catalogue.Queries.PageWithTotal;
using Catalogue.Queries.SearchByExample;
using NHibernate;

namespace OrmPatterns.NH.Tests.Queries;

[OnEveryDatabase]
public sealed class QueryPatternTests(Engine engine) : CatalogueFixture(engine)
{
    [Test]
    public async Task EmbeddedIdFinder()
    {
        Use<Cohort>();
        var cohorts = new CohortId[] { new(30, "A"), new(30, "B"), new(40, "A") }
            .Select(id => new Cohort { Id = id })
            .ToList();
        cohorts.ForEach(cohort =>
            Array.ForEach(["Al", "Alma"], name => cohort.Residents.Add(new Resident { Cohort = cohort, Name = name }))
        );
        await Save(cohorts);

        var sent = await Statements(async work =>
        {
            var found = work.Get<ICohortRepository>();
            Assert.That((await found.FindByIdAgeAndIdZipAsync(30, "B")).Id, Is.EqualTo(new CohortId(30, "B")));
            Assert.That(await found.FindByAgeAndZipAsync(40, "B"), Is.Null);
            var page = await found.FindByResidentsNameStartingWithAsync("Al", PageRequest.Of(0, 2));
            Assert.That(page.TotalCount, Is.EqualTo(3));
            Assert.That(page.Items.Select(x => x.Id), Is.EqualTo([new CohortId(30, "A"), new CohortId(30, "B")]));
        });
        const string ByKey = "from cohort where cohort.age = ? and cohort.zip = ?";
        SqlAssert.Matches(
            sent,
            ByKey,
            ByKey,
            "count(*) … from cohort where exists (select 1 from resident … order by cohort.age, cohort.zip limit ?"
        );
        PatternPage.AssertShows(Db, "EmbeddedIdFinder", sent[^1]);
    }

    [Test]
    public async Task BulkDelete()
    {
        Use<Setting>();
        static SettingKey Key(string section, string name) => new() { Section = section, Name = name };
        var stored = new[]
        {
            Key("a~b", "c"),
            Key("a", "b~c"),
            Key("x", "1"),
            Key("y", "2"),
            Key("x", "2"),
            Key("y", "1"),
        }
            .Select(key => new Setting { Id = key })
            .ToList();
        stored.ForEach(setting => setting.Note = new SettingNote { Setting = setting });
        await Save(stored);

        SettingKey[] keys = [Key("a~b", "c"), Key("x", "1"), Key("y", "2"), Key("y", "2"), Key("no", "ne")];
        var sent = await Writes(async work =>
        {
            var settings = work.Get<ISettingRepository>();
            var deleted = await settings.DeleteAllByIdAsync(keys);
            Assert.That(deleted, Is.EqualTo(3));
            Assert.That(work.Session.Statistics.EntityCount, Is.Zero);
        });

        Assert.That(
            Db.Rows("select section || ' ' || name from setting"),
            Is.EquivalentTo(["a b~c", "x 2", "y 1"])
                .And.EquivalentTo(Db.Rows("select section || ' ' || name from setting_note"))
        );
        var keyPairs = Db.IsPostgreSql ? "unnest(?, ?)" : "json_each(?)";
        SqlAssert.Matches(
            sent,
            $"select setting_note.id … from setting inner join setting_note … {keyPairs}",
            "delete from setting_note where ((id) in (?))",
            $"delete from setting … {keyPairs}"
        );
        PatternPage.AssertShows(Db, "BulkDelete", sent);
    }

    [Test]
    public async Task FetchReferences()
    {
        Use<Project>();
        var customers = Enumerable.Range(0, 50).Select(i => new Customer { Name = $"c{i}" }).ToList();
        await Save([
            .. customers,
            .. Enumerable.Range(0, 100).Select(i => new Project { Customer = customers.ElementAtOrDefault(i % 60) }),
        ]);

        var fetched = await Statements(async work =>
            Check(await work.Get<IProjectRepository>().FindAllByOrderByNameAsync())
        );
        var batched = await Statements(async work => Check(await work.Get<IProjectRepository>().FindAllAsync()));

        SqlAssert.Matches(fetched, "from project left outer join customer on customer.id = project.customer_id");
        SqlAssert.Matches(batched, "from project", "from customer where customer.id in (");
        PatternPage.AssertShows(Db, "FetchReferences", fetched);

        static void Check(IReadOnlyList<Project> projects)
        {
            var expected = Enumerable.Range(0, 100).Select(i => i % 60 < 50 ? $"c{i % 60}" : null);
            Assert.That(projects.OrderBy(x => x.Id).Select(x => x.Customer?.Name), Is.EqualTo(expected));
        }
    }

    [Test]
    public async Task FetchOnFind()
    {
        Use<Item>(orm => orm.UseSecondLevelCache(TimeSpan.FromMinutes(5)));
        var item = new Item { Id = 1, Name = "one" };
        for (var i = 0; i < 5; i++)
        {
            item.Journals.Add(new Journal { Item = item });
            item.Bookings.Add(new Booking { Item = item });
        }

        await Save(item);
        Time.Advance(TimeSpan.FromMinutes(6));
        var plan = FetchPlan.Of<Item>(x => x.Journals, x => x.Bookings);
        var byId = await Statements(async work => Whole(await work.Of<Item>().FindByIdAsync(1, plan)));
        var byName = await Statements(async work =>
            Whole((await work.Get<IItemRepository>().FindNamedAsync("one"))[0])
        );
        Assert.That(byId.Select(statement => statement.RowCount), Is.EqualTo([1, 5, 5]));
        Assert.That(byName.Select(statement => statement.RowCount), Is.EqualTo([1, 5, 5]));
        const string Journals = "from item left outer join journal on journal.item_id = item.id where item.id in (?)";
        const string Bookings = "from item left outer join booking on booking.item_id = item.id where item.id in (?)";
        SqlAssert.Matches(byId, "from item where item.id = ?", Journals, Bookings);
        SqlAssert.Matches(byName, "from item where item.name = ?", Journals, Bookings);
        PatternPage.AssertShows(Db, "FetchOnFind", byName);
        Assert.That(await Statements(work => Named(work, "one")), Is.Empty, "it is cached");

        await Write(async work => (await work.Of<Item>().FindByIdAsync(1)).Name = "two");
        await Read(work => Named(work, "two"));
        await Write(work => work.Of<Item>().UpdateAllAsync(x => x.Id == 1, set => set.Set(x => x.Name, "three")));
        await Read(work => Named(work, "three"));

        Db.Execute("update item set name = 'four'");
        await Read(work => Named(work, "three"));
        Time.Advance(TimeSpan.FromMinutes(6));
        await Read(work => Named(work, "four"));
        await Write(async work =>
        {
            Assert.That(await work.Of<Item>().DeleteAllByIdAsync([1]), Is.EqualTo(1));
            Assert.That(await work.Of<Item>().FindByIdAsync(1), Is.Null);
        });
        await Read(work => Named(work, null));

        static void Whole(Item found)
        {
            Assert.That(found.Name, Is.EqualTo("one"));
            Assert.That(NHibernateUtil.IsInitialized(found.Journals), Is.True);
            Assert.That(NHibernateUtil.IsInitialized(found.Bookings), Is.True);
        }

        static async Task Named(Work work, string name) =>
            Assert.That((await work.Of<Item>().FindByIdAsync(1))?.Name, Is.EqualTo(name));
    }

    [Test]
    public async Task SearchByExample()
    {
        Use<Shipment>();
        await Save(
            Enumerable
                .Range(1, 8)
                .Select(i => new Shipment
                {
                    Id = i,
                    Carrier = i < 7 ? "Post" : "Air",
                    Attempts = i % 2,
                    Fragile = i > 4,
                    Zone = i,
                })
        );

        Assert.That(await Find(Search.ByExample(new Shipment())), Is.EqualTo(Enumerable.Range(1, 8)));
        using (var log = SqlLog.Capture())
        {
            Assert.That(
                await Find(Search.ByExample(new Shipment { Carrier = "Post", Fragile = true })),
                Is.EqualTo([5, 6])
            );
            SqlAssert.Matches(
                log.Statements,
                "from shipment where shipment.carrier = ? and shipment.fragile = ? order by shipment.id limit ?"
            );
            PatternPage.AssertShows(Db, "SearchByExample", log.Statements);
        }

        Assert.That(
            await Find(Search.ByExample(new Shipment { Carrier = "Post" }, x => x.Attempts, x => x.Fragile)),
            Is.EqualTo([2, 4])
        );
        Assert.That(
            await Find(
                Search
                    .ByExample(new Shipment { Attempts = 1 })
                    .In(x => x.Carrier, "Air", "Post")
                    .Between(x => x.Zone, 3, 7)
            ),
            Is.EqualTo([3, 5, 7])
        );
        Assert.That(
            await Find(Search.For<Shipment>().Containing(x => x.Carrier, "IR").IgnoringCase().AtMost(x => x.Zone, 7)),
            Is.EqualTo([7])
        );

        Task<List<int>> Find(Search<Shipment> search) =>
            Read(async work =>
                (await work.Get<IShipmentRepository>().SearchAsync(search, PageRequest.Of(0, 20)))
                    .Items.Select(x => x.Id)
                    .ToList()
            );
    }

    [Test]
    public async Task ExistsByExample()
    {
        Use<Label>();
        WorkTask[] tasks = [new() { Id = 1 }, new() { Id = 2 }];
        await Save([.. tasks, new Label { Task = tasks[0], Name = "Été" }]);

        var sent = await Statements(async work =>
        {
            var labels = work.Get<ILabelRepository>();
            var first = work.Of<WorkTask>().GetReference(1);
            var second = work.Of<WorkTask>().GetReference(2);
            Assert.That(await labels.ExistsLikeAsync(new Label { Task = first, Name = "éTÉ" }), Is.True);
            Assert.That(await labels.ExistsLikeAsync(new Label { Task = second, Name = "Été" }), Is.False);
            Assert.That(await labels.ExistsByTaskAndNameIgnoreCaseAsync(first, "ÉTÉ"), Is.True);
            Assert.That(NHibernateUtil.IsInitialized(first), Is.False);
        });

        const string ByTaskAndName =
            "select exists (select 1 from label where label.task_id = ? and … upper( … label.name";
        SqlAssert.Matches(sent, ByTaskAndName, ByTaskAndName, ByTaskAndName);
        Assert.That(sent.Select(statement => statement.Sql), Has.None.Contains("work_task"));
        PatternPage.AssertShows(Db, "ExistsByExample", sent[^1]);
    }

    [Test]
    public async Task PageWithTotal()
    {
        Use<Observation>();
        await Save(
            Enumerable
                .Range(1, 25)
                .Select(i => new Observation
                {
                    Id = i,
                    Station = i > 2 ? "north" : "south",
                    Reading = -i,
                })
        );

        var byName = await SecondPage((all, page) => all.FindByStationAsync("north", page), firstId: 13);
        var byLinq = await SecondPage((all, page) => all.Query().Where(x => x.Id > 2).ToPageAsync(page), firstId: 13);
        var native = await SecondPage((all, page) => all.FindHighAsync(-23, page), firstId: 11);

        SqlAssert.Matches(
            byName,
            "(select count(*) … where observation.station = ? order by observation.id limit ? offset ?"
        );
        SqlAssert.Matches(
            byLinq,
            "(select count(*) … where observation.id > ? order by observation.id limit ? offset ?"
        );
        SqlAssert.Matches(native, "(select count(*) from … order by reading desc, id limit ? offset ?");
        PatternPage.AssertShows(Db, "PageWithTotal", native);

        // Checks the second page and one past the end, and returns what the second page sent.
        async Task<List<SqlStatement>> SecondPage(
            Func<IObservationRepository, PageRequest, Task<Page<Observation>>> find,
            int firstId
        )
        {
            var sent = await Statements(async work =>
            {
                var page = await find(work.Get<IObservationRepository>(), PageRequest.Of(1, 10));
                Assert.That(page.Items.Select(x => x.Id), Is.EqualTo(Enumerable.Range(firstId, 10)));
                Assert.That(page.TotalCount, Is.EqualTo(23));
            });

            var pastTheEnd = await Read(work => find(work.Get<IObservationRepository>(), PageRequest.Of(9, 10)));
            Assert.That(pastTheEnd.Items, Is.Empty);
            Assert.That(pastTheEnd.TotalCount, Is.EqualTo(23));
            return sent;
        }
    }
}
