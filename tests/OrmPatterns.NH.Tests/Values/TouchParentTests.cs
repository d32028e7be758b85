using Catalogue.Values.TouchParent;

namespace OrmPatterns.NH.Tests.Values;

[OnEveryDatabase]
public sealed class TouchParentTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<Form>();

    [Test]
    public async Task Adding_changing_moving_and_deleting_a_form_touch_its_application()
    {
        await Save(new Application { Id = 1 }, new Application { Id = 2 });
        Func<Work, Task>[] changes =
        [
            work => work.Of<Form>().AddAsync(new Form { Application = work.Of<Application>().GetReference(1) }),
            async work => (await work.Of<Form>().FindByIdAsync(1)).Title = "changed",
            async work =>
                (await work.Of<Application>().FindByIdAsync(1)).Forms.Add(
                    new Form { Application = work.Of<Application>().GetReference(1) }
                ),
            async work =>
                (await work.Of<Application>().FindByIdAsync(1)).Forms.Remove(await work.Of<Form>().FindByIdAsync(2)),
            async work => (await work.Of<Form>().FindByIdAsync(1)).Application = work.Of<Application>().GetReference(2),
        ];
        foreach (var (index, change) in changes.Index())
        {
            Time.Advance(TimeSpan.FromHours(1));
            await Write(change);
            Assert.That(await LastUpdated(1), Is.EqualTo(Time.GetUtcNow()), $"change {index}");
        }

        Time.Advance(TimeSpan.FromHours(1));
        Assert.That(
            await Writes(work => work.Of<Form>().FindAllAsync()),
            Has.Count.EqualTo(1),
            "reading touches nothing"
        );
        await Write(work => work.Of<Form>().DeleteByIdAsync(1));
        Assert.That(await LastUpdated(1), Is.EqualTo(Time.GetUtcNow().AddHours(-1)));
        Assert.That(await LastUpdated(2), Is.EqualTo(Time.GetUtcNow()));

        Task<DateTimeOffset?> LastUpdated(int id) =>
            Read(async work => (await work.Of<Application>().FindByIdAsync(id)).LastUpdated);
    }

    [Test]
    public async Task Stamps_and_callbacks_are_in_the_one_statement_of_each_change()
    {
        var application = new Application { Id = 1 };
        var created = Time.GetUtcNow();
        application.Forms.Add(new Form { Application = application, Title = "one" });
        await Save(application);
        Time.Advance(TimeSpan.FromHours(1));
        var sent = await Writes(async work =>
        {
            var form = await work.Of<Form>().FindByIdAsync(1);
            Assert.That(form.IsStored, Is.True);
            Assert.That(form.SearchKey, Is.EqualTo("ONE"));
            Assert.That(form.Edits, Is.Zero);
            form.Title = "two";
            Assert.That(await work.Get<IFormRepository>().FindByModifiedAfterAsync(created), Is.EqualTo([form]));
        });

        var stored = await Read(work => work.Of<Form>().FindByIdAsync(1));
        Assert.That(stored.SearchKey, Is.EqualTo("TWO"));
        Assert.That(stored.Edits, Is.EqualTo(1));
        Assert.That(stored.Created, Is.EqualTo(created));
        Assert.That(stored.Modified, Is.EqualTo(Time.GetUtcNow()));
        SqlAssert.Matches(
            sent,
            "from form where form.id = ?",
            "from application where application.id = ?",
            "update application set last_updated = ? where id = ?",
            "update form set … search_key = ?, edits = ?, modified = ? where id = ?",
            "from form where form.modified > ?"
        );
        PatternPage.AssertShows(Db, "TouchParent", sent.Where(statement => statement.Kind == StatementKind.Update));
    }
}
