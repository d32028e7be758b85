using System.Linq.Expressions;
using System.Text.Json;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Json;

[OnEveryDatabase]
public sealed class JsonQueryTests(Engine engine) : JsonFixture(engine)
{
    [SetUp]
    public Task Seed() => Save(Members());

    [Test]
    public async Task A_client_cannot_sort_by_a_whole_document()
    {
        var page = PageRequest.Of(0, 10, Sort.By("Preferences"));

        var failure = await Fails<InvalidSearchException>(() =>
            Read(work => work.Of<Member>().Query().ToPageAsync(page))
        );

        Assert.That(failure.Message, Does.Contain("JSON document"));
    }

    [Test]
    public async Task Conditions_mean_what_they_do_in_csharp()
    {
        Expression<Func<Member, bool>>[] conditions =
        [
            x => x.Preferences.Theme == "dark",
            x => x.Preferences.Theme != "dark",
            x => x.Preferences.Theme == null,
            x => x.Preferences.PageSize > 10,
            x => x.Preferences.Beta,
            x => !x.Preferences.Beta,
            x => x.Preferences.Budget * 2 > 20m,
            x => x.Preferences.Zoom == 1.25,
            x => x.Preferences.Tier == Tier.Paid,
            x => x.Preferences.Wanted > Tier.Paid,
            x => x.Preferences.Odd == 3,
            x => x.Preferences.Seen == Noon,
            x => x.Preferences.Seen > Noon,
            x => x.Preferences.Born == new DateOnly(2001, 2, 3),
            x => x.Preferences.Born.Year > 2000,
            x => x.Preferences.Token == Token,
            x => x.Preferences.Fallback == null,
            x => x.Preferences.Fallback != null && x.Preferences.Fallback.Theme == "é\"'",
            x => x.Preferences.Devices.Any(device => device.Logins > 3),
            x => x.Preferences.Devices.Count == 1,
            x => x.Preferences.Devices.Sum(device => device.Logins) == 5,
            x => x.Preferences.Devices.Count > 1 && x.Preferences.Devices[1].Name == "tablet",
            x => x.Tags.Contains("new"),
            x => x.Tags.Contains("7"),
            x => x.Tags.Contains("null"),
            x => x.Tags.All(tag => tag.StartsWith("new")),
            x => x.Tags.Count == 0,
            x => x.Scores.ContainsKey(OddKey),
            x => x.Scores.ContainsKey("chess") && x.Scores["chess"] > 5,
            x => x.Scores.Values.Any(score => score == 5),
            x => x.Scores.Count == 2,
        ];

        foreach (var condition in conditions)
        {
            var found = await Read(work => work.Of<Member>().Query().Where(condition).Select(x => x.Id).ToListAsync());
            Assert.That(found, Is.EquivalentTo(Members().Where(condition.Compile()).Select(x => x.Id)), $"{condition}");
        }
    }

    [Test]
    public async Task Parts_of_documents_are_selected_sorted_and_grouped()
    {
        Func<IQueryable<Member>, IQueryable<object>>[] queries =
        [
            all =>
                all.OrderBy(x => x.Preferences.PageSize)
                    .Select(x => new
                    {
                        x.Id,
                        x.Preferences.Budget,
                        x.Preferences.Wanted,
                        x.Preferences.Seen,
                        x.Preferences.Token,
                        x.Preferences.Beta,
                    }),
            all =>
                all.OrderBy(x => x.Id)
                    .Select(x => new
                    {
                        x.Preferences.Devices,
                        x.Preferences.Fallback,
                        x.Tags,
                    }),
            all => all.OrderBy(x => x.Id).SelectMany(x => x.Preferences.Devices),
            all =>
                all.SelectMany(x => x.Preferences.Devices)
                    .GroupBy(device => device.Name)
                    .OrderBy(group => group.Key)
                    .Select(group => new { group.Key, Logins = group.Sum(device => device.Logins) }),
            all => all.Select(x => x.Preferences.Theme).Distinct().OrderBy(theme => theme),
        ];

        foreach (var query in queries)
        {
            var found = await Read(work => query(work.Of<Member>().Query()).ToListAsync());
            Assert.That(
                JsonSerializer.Serialize(found),
                Is.EqualTo(JsonSerializer.Serialize(query(Members().AsQueryable())))
            );
        }
    }

    [Test]
    public Task Method_names_and_views_lead_into_documents() =>
        Read(async work =>
        {
            var members = work.Get<IMemberRepository>();
            Assert.That(
                (await members.FindByPreferencesThemeOrderByPreferencesPageSizeDesc("dark")).Select(x => x.Id),
                Is.EqualTo([2, 1])
            );
            Assert.That((await members.FindByTagsContaining("new")).Select(x => x.Id), Is.EqualTo([1]));
            Assert.That((await members.FindByTagsIsEmpty()).Select(x => x.Id), Is.EqualTo([3]));
            Assert.That(
                (await members.FindByPreferencesDevicesName("desk")).Select(x => x.Id),
                Is.EquivalentTo([1, 2])
            );
            var view = await members.FindViewById(2);
            Assert.That(view.PreferencesTheme, Is.EqualTo("dark"));
            Assert.That(view.Tags, Is.EqualTo(["newer"]));
        });

    [Test]
    public Task Keyset_pages_follow_a_path() =>
        Read(async work =>
        {
            var query = work.Of<Member>().Query().OrderByDescending(x => x.Preferences.PageSize);
            var first = await query.ToKeysetPageAsync(KeysetRequest.First(2));
            var second = await query.ToKeysetPageAsync(KeysetRequest.After(first.NextCursor, 2));
            Assert.That(first.Items.Concat(second.Items).Select(x => x.Id), Is.EqualTo([2, 3, 1]));
        });

    [Test]
    public async Task A_key_is_a_parameter()
    {
        var key = OddKey;
        using var log = SqlLog.Capture();

        var found = await Read(work =>
            work.Of<Member>().Query().Where(x => x.Scores[key] == 5).Select(x => x.Id).ToListAsync()
        );

        Assert.That(found, Is.EqualTo([1]));
        Assert.That(log.Statements.Single().Sql, Does.Not.Contain("--"));
    }

    [Test]
    public async Task A_member_that_an_older_document_lacks_has_its_default()
    {
        Db.Execute("update member set preferences = '{}' where id = 1");

        var found = await Read(work =>
            work.Of<Member>()
                .Query()
                .Where(x => x.Preferences.PageSize == 20 && !x.Preferences.Beta)
                .Select(x => x.Id)
                .ToListAsync()
        );

        Assert.That(found, Is.EquivalentTo([1, 3]));
    }

    [Test]
    public async Task A_condition_on_an_indexed_path_uses_the_index([Values("theme", "pagesize")] string path)
    {
        using var log = SqlLog.Capture();
        await Read(work =>
            work.Of<Member>()
                .Query()
                .Where(path == "theme" ? x => x.Preferences.Theme == "dark" : x => x.Preferences.PageSize == 9)
                .ToListAsync()
        );
        var sql = System.Text.RegularExpressions.Regex.Replace(
            log.Statements.Single().Sql,
            @"[@:]p\d+",
            path == "theme" ? "'dark'" : "9"
        );

        var plan = Db.Rows(Db.IsPostgreSql ? $"set enable_seqscan = off; explain {sql}" : $"explain query plan {sql}");

        Assert.That(plan, Has.Some.Contain($"ix_member_preferences_{path}"));
    }
}
