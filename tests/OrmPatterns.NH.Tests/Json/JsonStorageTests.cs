using System.Text.Json;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Json;

[OnEveryDatabase]
public sealed class JsonStorageTests(Engine engine) : JsonFixture(engine)
{
    [Test]
    public async Task Documents_come_back_whole([Values] bool inBulk)
    {
        await (inBulk ? Write(work => work.Of<Member>().InsertAllAsync(Members())) : Save(Members()));

        var loaded = await Read(work => work.Of<Member>().Query().OrderBy(x => x.Id).ToListAsync());

        Assert.That(
            JsonSerializer.Serialize(loaded.Select(x => x.Preferences)),
            Is.EqualTo(JsonSerializer.Serialize(Members().Select(x => x.Preferences)))
        );
        Assert.That(loaded[0].Scores, Is.EquivalentTo(Members()[0].Scores));
        Assert.That(
            Db.Rows($"select {(Db.IsPostgreSql ? "pg_typeof(tags)::text" : "typeof(tags)")} from member"),
            Is.All.EqualTo(Db.IsPostgreSql ? "jsonb" : "text")
        );
    }

    [Test]
    public async Task Only_a_changed_document_is_written([Values] bool caches)
    {
        Start(orm => _ = caches ? orm.UseSecondLevelCache(TimeSpan.FromHours(1)) : orm);
        await Save(Members());
        using var log = SqlLog.Capture();

        await Write(async work =>
        {
            var all = await work.Of<Member>().FindAllByIdAsync([1, 2, 3]);
            all.Single(x => x.Id == 2).Preferences.Devices.Add(new Device("watch", 1));
        });

        Assert.That(Sql(log, StatementKind.Update), Has.Count.EqualTo(1));
        Assert.That(Db.Rows("select version from member order by id"), Is.EqualTo(["1", "2", "1"]));
        Assert.That((await Read(work => work.Of<Member>().FindByIdAsync(2))).Preferences.Devices, Has.Count.EqualTo(2));
    }

    [Test]
    public async Task Many_rows_are_inserted_upserted_and_updated_by_query()
    {
        var members = Enumerable.Range(1, 40).Select(id => new Member { Id = id, Tags = [$"t{id}"] }).ToList();
        await Save(members.Take(20));
        await Write(work => work.Of<Member>().UpsertAllAsync(members.Skip(10)));
        List<string> tags = ["set"];

        await Write(work =>
            work.Of<Member>().UpdateAllAsync(x => x.Tags.Contains("t30"), set => set.Set(x => x.Tags, tags))
        );

        Assert.That(
            Db.Rows("select tags ->> 0 from member where id in (1, 30, 40) order by id"),
            Is.EqualTo(["t1", "set", "t40"])
        );
    }

    [Test]
    public async Task The_hosts_options_name_the_members()
    {
        Start(orm => orm.UseJsonOptions(JsonSerializerOptions.Web));
        await Save(Members());

        Assert.That(Db.Rows("select preferences ->> 'pageSize' from member where id = 1"), Is.EqualTo(["9"]));
        Assert.That(
            await Read(work => work.Of<Member>().Query().CountAsync(x => x.Preferences.PageSize == 9)),
            Is.EqualTo(1)
        );
    }

    [Test]
    public async Task A_document_that_does_not_fit_names_its_member_and_no_value()
    {
        await Save(Members());
        Db.Execute("""update member set tags = '{"secret": 1}' where id = 1""");

        var failure = await Fails<DatabaseException>(() => Read(work => work.Of<Member>().FindByIdAsync(1)));

        Assert.That(failure.Message, Does.Contain("Member.Tags").And.Not.Contain("secret"));
    }

    [Test]
    public async Task What_would_not_come_back_is_refused([Values("cycle", "NUL", "NaN", "Phone")] string cause)
    {
        var preferences = new Preferences
        {
            Theme = cause == "NUL" ? "a\0b" : "\\u0000",
            Zoom = cause == "NaN" ? double.NaN : 1,
        };
        preferences.Fallback = cause == "cycle" ? preferences : null;
        preferences.Devices = cause == "Phone" ? [new Phone("", 0, "1")] : [];

        var failure = await Fails<ValueRefusedException>(() => Save(new Member { Id = 1, Preferences = preferences }));

        Assert.That(failure.Message, Does.Contain("Member.Preferences").And.Contain(cause));
        Assert.That(Db.Count("member"), Is.Zero);
    }

    [Test]
    public async Task The_verifier_finds_nothing()
    {
        await using var verifier = MappingVerifier.For(orm => Configure(Db.Use(orm))).CreateSchema();

        var results = await verifier
            .Checks.ToAsyncEnumerable()
            .Select(async (MappingCheck check, CancellationToken ct) => await check.RunAsync(ct))
            .ToListAsync();

        Assert.That(results.SelectMany(result => result.Problems), Is.Empty);
    }
}
