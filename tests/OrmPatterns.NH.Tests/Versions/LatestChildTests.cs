using Catalogue.Versions.LatestChild;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Versions;

[OnEveryDatabase]
public sealed class LatestChildTests(Engine engine) : DatabaseFixture(engine)
{
    private static readonly DateTimeOffset Noon = new(2024, 1, 1, 12, 0, 0, TimeSpan.Zero);

    [Test]
    public async Task A_thousand_assets_come_with_their_latest_status_in_one_statement()
    {
        var assets = Enumerable.Range(1, 1000).Select(id => new Asset { Id = id }).ToList();
        await Save([
            .. assets,
            .. assets.SelectMany(asset =>
                new[] { Status(asset, (asset.Id * 2) + 1, 0, "old"), Status(asset, asset.Id * 2, 1, $"new {asset.Id}") }
            ),
        ]);

        await Read(async work =>
        {
            using var log = SqlLog.Capture();
            var loaded = await work.Of<Asset>().Query().Fetch(x => x.LatestStatus).OrderBy(x => x.Id).ToListAsync();

            Assert.That(
                loaded.Select(asset => asset.LatestStatus.State),
                Is.EqualTo(assets.Select(asset => $"new {asset.Id}"))
            );
            Assert.That(log.Statements.Single().RowCount, Is.EqualTo(1000));
            SqlAssert.Matches(
                log.Statements,
                "join asset_status on … order by asset_status.recorded_at desc, asset_status.id desc limit 1)"
            );
            PatternPage.AssertShows(Db, "LatestChild", log.Statements);
        });
    }

    [Test]
    public async Task Ties_go_to_the_greater_id_and_none_gives_null()
    {
        var tied = new Asset { Id = 1 };
        var bare = new Asset { Id = 2 };
        await Save(tied, bare, Status(tied, 9, 0, "winner"), Status(tied, 8, 0, "loser"));

        await Read(async work =>
        {
            Assert.That((await work.Of<Asset>().FindByIdAsync(1)).LatestStatus.State, Is.EqualTo("winner"));
            Assert.That((await work.Of<Asset>().FindByIdAsync(2)).LatestStatus, Is.Null);
            Assert.That(
                await work.Of<Asset>().Query().Where(x => x.LatestStatus == null).Select(x => x.Id).ToListAsync(),
                Is.EqualTo([2])
            );
        });
    }

    [Test]
    public async Task A_filter_on_the_latest_status_sees_one_that_is_not_flushed_yet()
    {
        var asset = new Asset { Id = 1 };
        await Save(asset, Status(asset, 1, 0, "working"));

        await Write(async work =>
        {
            await work.Of<AssetStatus>().AddAsync(Status(work.Of<Asset>().GetReference(1), 2, 1, "broken"));
            Assert.That(await work.Of<Asset>().Query().Select(x => x.LatestStatus.Id).ToListAsync(), Is.EqualTo([2]));
            Assert.That(
                await work.Of<Asset>().Query().CountAsync(x => x.LatestStatus.State == "broken"),
                Is.EqualTo(1)
            );
            Assert.That(await work.Of<Asset>().Query().CountAsync(x => x.LatestStatus.State == "working"), Is.Zero);
        });
    }

    [Test]
    public void The_formula_has_an_index() =>
        Assert.That(
            Host.GetRequiredService<DatabaseSchema>().GetCreateScript(),
            Does.Match(@"create index \w+ on ""asset_status"" \(asset_id, recorded_at, id\)")
        );

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<Asset>();

    private static AssetStatus Status(Asset asset, int id, int hours, string state) =>
        new()
        {
            Id = id,
            Asset = asset,
            RecordedAt = Noon.AddHours(hours),
            State = state,
        };
}
