using Catalogue.Dynamic.KeywordSearch;
using FluentNHibernate.Mapping;
using NHibernate.Linq;
using OrmPatterns.NH.Tests.Hotel;

namespace OrmPatterns.NH.Tests.Dynamic;

[OnEveryDatabase]
public sealed class KeywordSearchTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public async Task Fill()
    {
        Use<Product>();
        var keywords = new[] { "camera", "cámara de video", "Videokamera", "tripod" }
            .Select((text, i) => new Keyword { Id = i + 1, Text = text })
            .ToArray();
        await Save([
            .. keywords,
            new Product
            {
                Model = "HandyFilm X-200",
                Price = 300,
                Keywords = { keywords[0], keywords[1], keywords[2] },
            },
            new Product
            {
                Model = "Camera Stand",
                Price = 20,
                Keywords = { keywords[3] },
            },
        ]);
    }

    [Test]
    public async Task It_is_found_by_model_and_keywords_whatever_is_typed()
    {
        (string Text, string Ids)[] cases =
        [
            ("handyfilm", "1"),
            ("x 200", "1"),
            ("camera", "2,1"),
            ("cámara de video", "1"),
            ("CAMARA de video", "1"),
            ("Videokamera", "1"),
            ("vid", "1"),
            ("cam tri", "2"),
            ("kamera", ""),
            ("\"camera\" OR NOT (x*) -", ""),
            ("camera:* & !'stand' \\ \0\ud800", "2"),
            ("%_'", ""),
            ("", ""),
        ];

        foreach (var (text, ids) in cases)
        {
            Assert.That(await Find(text), Is.EqualTo(ids), text);
        }

        var sent = await Statements(async work =>
        {
            var page = await work.Get<IProductRepository>().SearchAsync("camera", PageRequest.Of(1, 1));
            Assert.That(page.TotalCount, Is.EqualTo(2));
            Assert.That(page.Items[0].Id, Is.EqualTo(1));
            Assert.That(
                await work.Of<Product>().Query().MatchingWords("camera").CountAsync(x => x.Price > 100),
                Is.EqualTo(1)
            );
        });
        var matchesWords = Db.IsPostgreSql ? "@@ cast(? as tsquery)" : "product_search_index match ?";
        SqlAssert.Matches(
            sent,
            $"{matchesWords} … order by (select sum( … limit ? offset ?",
            $"select count(*) … {matchesWords} … product.price > ?"
        );
        PatternPage.AssertShows(Db, "KeywordSearch", sent[0]);
    }

    [Test]
    public async Task The_index_changes_commits_and_rolls_back_with_the_data()
    {
        await Write(async work =>
        {
            (await work.Of<Keyword>().FindByIdAsync(4)).Text = "Stativ";
            Assert.That(
                (await work.Get<IProductRepository>().SearchAsync("stativ", PageRequest.Of(0, 9))).TotalCount,
                Is.EqualTo(1)
            );
            work.Unit.SetRollbackOnly();
        });
        Assert.That(await Find("stativ"), Is.EqualTo(""));
        Assert.That(await Find("tripod"), Is.EqualTo("2"));

        await Write(async work =>
        {
            (await work.Of<Keyword>().FindByIdAsync(3)).Text = "Größe";
            (await work.Of<Product>().FindByIdAsync(2)).Keywords.Clear();
        });
        Assert.That(await Find("GROSSE"), Is.EqualTo("1"));
        Assert.That(await Find("videokamera"), Is.EqualTo(""));
        Assert.That(await Find("tripod"), Is.EqualTo(""));
        Assert.That(
            await Writes(async work => (await work.Of<Product>().FindByIdAsync(1)).Price = 1),
            Has.Count.EqualTo(2),
            "a price is not indexed"
        );

        await Write(work => work.Of<Product>().DeleteByIdAsync(1));
        Assert.That(await Find("camera"), Is.EqualTo("2"));
        Assert.That(Db.Count("product_search"), Is.EqualTo(1));
    }

    [Test]
    public async Task Bulk_work_keeps_the_index_right_and_other_rows_are_rebuilt()
    {
        await Write(async work =>
        {
            await work.Of<Product>()
                .InsertAllAsync(Enumerable.Range(0, 1500).Select(i => new Product { Model = $"lens l{i}z" }));
            await work.Of<Keyword>().UpdateAllAsync(x => x.Id == 4, set => set.Set(x => x.Text, "monopod"));
            await work.Of<Product>().DeleteAllAsync(x => x.Id == 1);
        });
        Db.Execute("insert into product (id, model, price) values (9000, 'foreign', 0)");
        Assert.That(await Find("l1499z"), Is.EqualTo("1502"));
        Assert.That(await Find("monopod"), Is.EqualTo("2"));
        Assert.That(await Find("handyfilm"), Is.EqualTo(""));
        Assert.That(await Find("foreign"), Is.EqualTo(""));

        var reports = new List<long>();
        Assert.That(
            await Write(work => work.Unit.RebuildKeywordIndexAsync<Product>(new Reporter(reports.Add))),
            Is.EqualTo(1502)
        );
        Use<Product>(orm => orm.UseSchema(SchemaMode.Validate));
        Assert.That(await Find("foreign"), Is.EqualTo("9000"));
        Assert.That(string.Join(' ', reports), Is.EqualTo("1000 1502"));
    }

    [Test]
    public async Task Units_that_change_texts_of_one_entity_at_once_leave_all_in_the_index()
    {
        for (var round = 0; round < 5; round++)
        {
            await Task.WhenAll(
                Enumerable
                    .Range(1, 3)
                    .Select(id =>
                        Task.Run(() =>
                            Write(async work => (await work.Of<Keyword>().FindByIdAsync(id)).Text = $"r{round}k{id}")
                        )
                    )
            );
            Assert.That(await Find($"r{round}k1 r{round}k2 r{round}k3"), Is.EqualTo("1"));
        }
    }

    [Test]
    public async Task The_script_creates_a_working_index()
    {
        using var other = new TestDatabase(Db.Engine);
        Use<Product>(orm => other.Use(orm).UseSchema(SchemaMode.None));
        await Write(async work =>
        {
            await using var command = (await work.Unit.GetDriverConnectionAsync()).CreateCommand();
            command.CommandText = work.Get<DatabaseSchema>().GetCreateScript();
            await command.ExecuteNonQueryAsync();
        });
        await Host.DisposeAsync();
        Use<Product>(orm => other.Use(orm).UseSchema(SchemaMode.Validate));
        await Save(new Product { Model = "scripted" });

        Assert.That(await Find("script"), Is.EqualTo("1"));
        await Host.DisposeAsync();
    }

    [Test]
    public async Task Children_and_references_of_an_entity_update_its_words()
    {
        Start(orm =>
            orm.AddMapping<CountryMap>().AddMapping<GuestMap>().AddMapping<ChargeMap>().AddMapping<SearchedStayMap>()
        );
        var country = new Country { Id = 1, Name = "Peru" };
        var stays = new Stay[]
        {
            new() { Id = 1 },
            new() { Id = 2 },
        };
        stays[0].Guest = new Guest { Id = 1, Country = country };
        await Save([country, stays[0].Guest, .. stays]);
        Task<string> Stays(string text) =>
            Read(async work =>
                string.Join(',', await work.Of<Stay>().Query().MatchingWords(text).Select(x => x.Id).ToListAsync())
            );

        await Write(async work => (await work.Of<Country>().FindByIdAsync(1)).Name = "Chile");
        await Write(work =>
            work.Of<Charge>()
                .InsertAllAsync([
                    new Charge
                    {
                        Id = 1,
                        Stay = stays[0],
                        Item = "tea",
                    },
                    new Charge
                    {
                        Id = 2,
                        Stay = stays[0],
                        Item = "rum",
                    },
                ])
        );
        Assert.That(await Stays("chile tea rum"), Is.EqualTo("1"));

        await Write(async work => (await work.Of<Charge>().FindByIdAsync(1)).Stay = work.Of<Stay>().GetReference(2));
        await Write(work => work.Of<Charge>().DeleteAllByIdAsync([2]));
        Assert.That(await Stays("tea"), Is.EqualTo("2"));
        Assert.That(await Stays("rum"), Is.EqualTo(""));
        await Write(work => work.Of<Charge>().DeleteByIdAsync(1));
        Assert.That(await Stays("tea"), Is.Empty);
    }

    private Task<string> Find(string text) =>
        Read(async work =>
            string.Join(
                ',',
                (await work.Get<IProductRepository>().SearchAsync(text, PageRequest.Of(0, 9))).Items.Select(x => x.Id)
            )
        );

    public sealed class SearchedStayMap : ClassMap<Stay>
    {
        public SearchedStayMap()
        {
            Id(x => x.Id).GeneratedBy.Assigned();
            References(x => x.Guest, "GuestId");
            HasMany(x => x.Charges).KeyColumn("StayId").Inverse();
            this.Searchable(x => x.Guest.Country.Name);
            this.Searchable(x => x.Charges.Select(charge => charge.Item));
        }
    }
}
