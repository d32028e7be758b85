using Catalogue.Identity.SharedPrimaryKey;

namespace OrmPatterns.NH.Tests.Identity;

[OnEveryDatabase]
public sealed class SharedPrimaryKeyTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<User>();

    [Test]
    public async Task A_new_object_updates_the_row_of_its_id_or_is_a_conflict()
    {
        var user = new User();
        await Save(new User(), user);
        Task<Address> Move(int version, string street) =>
            Write(work =>
                work.Get<IAddressRepository>().MoveAsync(work.Of<User>().GetReference(user.Id), version, street)
            );

        Assert.That((await Move(0, "first")).Id, Is.EqualTo(user.Id));
        using (var log = SqlLog.Capture())
        {
            Assert.That((await Move(1, "second")).Version, Is.EqualTo(2));
            SqlAssert.Matches(
                log.Statements,
                "from address where address.user_id = ?",
                "update address … where user_id = ? and version = ?"
            );
            PatternPage.AssertShows(Db, "SharedPrimaryKey", log.Statements);
        }

        Assert.That((await Fails<VersionConflictException>(() => Move(1, "stale"))).Message, Does.Contain("version"));
        await Fails<VersionConflictException>(() => Move(0, "again"));

        Assert.That(Db.Rows("select user_id || street from address"), Is.EqualTo([$"{user.Id}second"]));
        Assert.That(
            await Statements(async work =>
                Assert.That(
                    (await work.Of<User>().FindAllAsync()).Select(x => x.Address?.Street),
                    Is.EquivalentTo([null, "second"])
                )
            ),
            Has.Count.EqualTo(1)
        );
    }
}
