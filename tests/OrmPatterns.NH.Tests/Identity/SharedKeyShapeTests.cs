using Catalogue.Identity.SharedKeyShape;

namespace OrmPatterns.NH.Tests.Identity;

[OnEveryDatabase]
public sealed class SharedKeyShapeTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<TextIndex>();

    [Test]
    public async Task Each_table_is_separate_and_reserved_words_are_columns()
    {
        var key = new IndexKey(7, 1);
        await Save(
            new TextIndex { Id = key, Value = "a" },
            new TextIndex { Id = key with { Index = 0 }, Value = "a" },
            new NumberIndex { Id = key, Value = 5 },
            new DateIndex { Id = key },
            new FlagIndex { Id = key, Value = true }
        );
        await Write(work => work.Of<DateIndex, IndexKey>().DeleteAllByIdAsync([key]));

        var sent = await Statements(async work =>
        {
            Assert.That(
                (await work.Get<ITextIndexRepository>().FindByValueOrderByIndexAsync("a")).Select(x => x.Id.Index),
                Is.EqualTo([0, 1])
            );
            Assert.That((await work.Of<NumberIndex, IndexKey>().FindByIdAsync(key)).Value, Is.EqualTo(5));
            Assert.That((await work.Of<FlagIndex, IndexKey>().FindByIdAsync(key)).Value, Is.True);
        });
        Assert.That(
            Db.Rows("select seq_no || '/' || \"index\" || '/' || value from number_index")[0],
            Is.EqualTo("7/1/5")
        );
        Assert.That(Db.Count("date_index"), Is.Zero);
        SqlAssert.Matches(
            sent,
            "from text_index where text_index.value = ? order by text_index.index",
            "from number_index where number_index.seq_no = ? and number_index.index = ?",
            "from flag_index where flag_index.seq_no = ? and flag_index.index = ?"
        );
        PatternPage.AssertShows(Db, "SharedKeyShape", sent[0]);
    }
}
