using Catalogue.Inheritance.SubtypeQuery;
using NHibernate;

namespace OrmPatterns.NH.Tests.Inheritance;

[OnEveryDatabase]
public sealed class SubtypeQueryTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<User>();

    [Test]
    public async Task One_subtype_never_returns_or_rewrites_another()
    {
        await Save(new RealUser { Id = 1, Name = "same" }, new VirtualUser { Id = 2, Name = "same" });
        var sent = await Statements(async work =>
        {
            var named = await work.Get<IUserRepository>().FindRealByNameAsync("same");
            Assert.That(named.Select(x => x.Id), Is.EqualTo([1]));
            Assert.That(await work.Of<RealUser>().FindByIdAsync(2), Is.Null);
        });
        SqlAssert.Matches(
            sent,
            "where user.kind = 'real' and user.name = ?",
            "where user.kind = 'real' and user.id = ?"
        );

        await Write(async work =>
        {
            var real = work.Of<RealUser>();
            Assert.That(await work.Of<User>().FindByIdAsync(2), Is.InstanceOf<VirtualUser>());
            Assert.That(await real.FindByIdAsync(2), Is.Null);
            Assert.That(await real.ExistsByIdAsync(2), Is.False);
            Assert.That(await real.DeleteByIdAsync(2), Is.False);
            Assert.That(await real.DeleteAllByIdAsync([2]), Is.Zero);
            Assert.That(
                await real.UpdateAllAsync(x => x.Name == "same", set => set.Set(x => x.Name, "new")),
                Is.EqualTo(1)
            );
        });
        await Fails<UniqueViolationException>(() =>
            Write(work => work.Of<RealUser>().SaveAsync(new RealUser { Id = 2 }))
        );
        await Fails<ArgumentException>(() => Write(work => work.Of<User>().SaveAsync(new RealUser { Id = 2 })));

        Assert.That(Db.Rows("select kind || name from \"user\" order by id"), Is.EqualTo(["realnew", "virtualsame"]));
        PatternPage.AssertShows(Db, "SubtypeQuery", sent[0]);
    }

    [Test]
    public async Task An_unknown_discriminator_is_named()
    {
        await Started();
        Db.Execute("insert into \"user\" (id, kind) values (1, 'robot')");

        Assert.That(
            (await Fails<WrongClassException>(() => Read(work => work.Of<User>().FindAllAsync()))).Message,
            Does.Contain("robot")
        );
    }
}
