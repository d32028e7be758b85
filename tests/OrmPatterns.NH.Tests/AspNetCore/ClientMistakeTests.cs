using System.Text.Json.Nodes;
using FluentNHibernate.Mapping;
using Microsoft.AspNetCore.Builder;

namespace OrmPatterns.NH.Tests.AspNetCore;

[OnEveryDatabase]
public sealed class ClientMistakeTests(Engine engine) : WebFixture(engine)
{
    [TestCase("index=-1&size=5", "index")]
    [TestCase("index=0&size=0", "size")]
    [TestCase("index=2000000000&size=5", "index")]
    public async Task A_bad_page_is_a_400(string query, string field)
    {
        await Serve(app => app.MapGet("/", (int index, int size) => PageRequest.Of(index, size).Size));

        var (status, body) = await Send("GET", $"/?{query}");

        Assert.That(status, Is.EqualTo(400));
        Assert.That((string)JsonNode.Parse(body)["field"], Is.EqualTo(field));
    }

    [Test]
    public async Task Another_argument_out_of_range_stays_the_programs_mistake()
    {
        await Serve(app => app.MapGet("/", (int index) => new List<int>()[index]));

        Assert.That((await Send("GET", "/?index=1")).Status, Is.EqualTo(500));
    }

    [TestCase("email=taken&shop=2&code=b", 409, new[] { "Email" })]
    [TestCase("email=free&shop=1&code=a", 409, new[] { "Code", "Shop" })]
    [TestCase("shop=2&code=b", 422, new[] { "Email" })]
    [TestCase("email=free&shop=2&code=b&clear=true", 422, new[] { "Email" })]
    public async Task A_violation_names_its_members(string query, int expected, string[] members)
    {
        await Serve(app =>
            app.MapPost(
                "/",
                async (string? email, int shop, string code, bool? clear, IRepository<Seller, Guid> sellers) =>
                {
                    await sellers.AddAsync(
                        new Seller
                        {
                            Email = email,
                            Shop = shop,
                            Code = code,
                        }
                    );
                    return clear is true
                        ? await sellers.UpdateAllAsync(x => x.Shop == shop, set => set.Set(x => x.Email, (string)null))
                        : 0;
                }
            )
        );
        await Send("POST", "/?email=taken&shop=1&code=a");

        var (status, body) = await Send("POST", $"/?{query}");

        Assert.That(status, Is.EqualTo(expected));
        Assert.That(JsonNode.Parse(body)["members"].AsArray().GetValues<string>(), Is.EquivalentTo(members));
        Assert.That(body, Does.Not.Contain("taken").And.Not.Contain("mail_address"));
    }

    [Test]
    public async Task Guid_ids_are_version_7()
    {
        var seller = await Write(work => work.Of<Seller, Guid>().AddAsync(new Seller { Email = "a" }));

        Assert.That(seller.Id.Version, Is.EqualTo(7));
        Assert.That(await Read(work => work.Of<Seller, Guid>().ExistsByIdAsync(seller.Id)), Is.True);
    }

    [Test]
    public async Task A_requested_sort_comes_before_the_keyword_rank()
    {
        await Save(
            new Seller
            {
                Email = "tea",
                Shop = 2,
                Code = "best",
            },
            new Seller
            {
                Email = "teapot",
                Shop = 1,
                Code = "part",
            },
            new Seller
            {
                Email = "tea cup",
                Shop = 1,
                Code = "whole",
            }
        );

        await Read(async work =>
        {
            var found = work.Of<Seller, Guid>().Query().MatchingWords("tea");
            var sort = Sort.None.ThenBy("Shop");
            Assert.That(
                (await found.Select(x => x.Code).ToPageAsync(PageRequest.Of(0, 5, sort))).Items,
                Is.EqualTo(["whole", "part", "best"])
            );
            Assert.That(
                (await found.ToKeysetPageAsync(KeysetRequest.First(5, sort))).Items.Select(x => x.Shop),
                Is.EqualTo([1, 1, 2])
            );
        });
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<ClientMistakeTests>();

    public class Seller
    {
        public virtual Guid Id { get; set; }

        public virtual string Email { get; set; }

        public virtual int Shop { get; set; }

        public virtual string Code { get; set; }
    }

    public sealed class SellerMap : ClassMap<Seller>
    {
        public SellerMap()
        {
            Id(x => x.Id).GeneratedBy.GuidVersion7();
            Map(x => x.Email, "mail_address").Unique().Not.Nullable();
            Map(x => x.Shop).UniqueKey("place");
            Map(x => x.Code).UniqueKey("place");
            this.Searchable(x => x.Email);
        }
    }
}
