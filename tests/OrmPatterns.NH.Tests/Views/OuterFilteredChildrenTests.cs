using Catalogue.Views.OuterFilteredChildren;

namespace OrmPatterns.NH.Tests.Views;

[OnEveryDatabase]
public sealed class OuterFilteredChildrenTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<Parent>();

    [Test]
    public async Task Parents_without_a_match_stay_and_a_commit_deletes_nothing()
    {
        Parent[] parents = [new() { Id = 1 }, new() { Id = 2 }];
        Array.ForEach([3, 12, 15], age => parents[0].Children.Add(new Child { Parent = parents[0], Age = age }));
        parents[1].Children.Add(new Child { Parent = parents[1], Age = 1 });
        await Save(parents);

        var sent = await Writes(async work =>
            Assert.That(
                (await work.Get<IParentRepository>().WithChildrenFromAsync(10)).Select(x => string.Join(',', x.Ages)),
                Is.EqualTo(["12,15", ""])
            )
        );
        SqlAssert.Matches(sent, "from parent order by", "from child where child.parent_id in (?) and child.age >= ?");
        Assert.That(sent[1].RowCount, Is.EqualTo(2));
        Assert.That(Db.Count("child"), Is.EqualTo(4));
        PatternPage.AssertShows(Db, "OuterFilteredChildren", sent);
    }
}
