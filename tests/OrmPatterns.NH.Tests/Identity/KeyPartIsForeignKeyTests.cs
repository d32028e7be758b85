using Catalogue.Identity.KeyPartIsForeignKey;
using FluentNHibernate.Mapping;

namespace OrmPatterns.NH.Tests.Identity;

[OnEveryDatabase]
public sealed class KeyPartIsForeignKeyTests(Engine engine) : CatalogueFixture(engine)
{
    [Test]
    public async Task It_works_from_both_sides()
    {
        Use<ExternalObject>();
        var owner = new ExternalObject { Id = 5 };
        owner.Matches.Add(new ExternalMatch { Id = new(1, 5) });
        await Save(owner);
        var added = await Writes(work => work.Get<IMatchRepository>().AddAsync(new ExternalMatch { Id = new(2, 5) }));

        var sent = await Statements(async work =>
            Assert.That(
                (await work.Get<IMatchRepository>().FindByPlaceIdAsync(2))
                    .Single()
                    .ExternalObject.Matches.Select(x => x.Id.PlaceId),
                Is.EquivalentTo([1, 2])
            )
        );
        SqlAssert.Matches(added, "insert into external_match (place_id, external_object_id)");
        SqlAssert.Matches(
            sent,
            "join external_object … where external_match.place_id = ?",
            "from external_match where external_match.external_object_id = ?"
        );
        PatternPage.AssertShows(Db, "KeyPartIsForeignKey", added);
    }

    [Test]
    public async Task A_column_that_is_written_twice_names_both_mappings()
    {
        Start(orm => orm.AddMapping<ExternalObjectMap>().AddMapping<TwiceMap>());

        Assert.That(
            (await Fails<StartupException>(Started)).Message,
            Does.Contain("both ExternalMatch.ExternalObject and ExternalMatch.Id.ExternalObjectId")
                .And.Contain("ReadOnly()")
        );
    }

    public sealed class TwiceMap : ClassMap<ExternalMatch>
    {
        public TwiceMap()
        {
            this.CompositeKey(x => x.Id);
            References(x => x.ExternalObject, "ExternalObjectId");
        }
    }
}
