using Catalogue.Associations.OneToOneJoinTable;

namespace OrmPatterns.NH.Tests.Associations;

[OnEveryDatabase]
public sealed class OneToOneJoinTableTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<RawMessage>();

    [Test]
    public async Task Both_sides_keep_their_unlinked_rows_with_no_query_a_row()
    {
        var details = Enumerable.Range(101, 10).Select(id => new ParsedDetail { Id = id, Subject = $"{id}" }).ToList();
        await Save([
            .. details,
            .. Enumerable
                .Range(1, 10)
                .Select(id => new RawMessage
                {
                    Id = id,
                    Text = $"{id}",
                    Detail = id <= 5 ? details[id] : null,
                }),
        ]);

        var forward = await Statements(async work =>
            Assert.That(
                string.Join(
                    ',',
                    (await work.Get<IMessageRepository>().FindAllByOrderByIdAsync()).Select(x => x.Detail?.Subject)
                ),
                Is.EqualTo("102,103,104,105,106,,,,,")
            )
        );
        var back = await Statements(async work =>
            Assert.That(
                string.Join(
                    ',',
                    (await work.Of<ParsedDetail>().FindAllAsync()).OrderBy(x => x.Id).Select(x => x.Message?.Text)
                ),
                Is.EqualTo(",1,2,3,4,5,,,,")
            )
        );
        SqlAssert.Matches(
            forward,
            "on raw_message.id = message_detail.message_id … on parsed_detail.id = message_detail.detail_id"
        );
        SqlAssert.Matches(
            back,
            "from parsed_detail left outer join message_detail on parsed_detail.id = message_detail.detail_id",
            "from raw_message … where raw_message.id in ("
        );
        PatternPage.AssertShows(Db, "OneToOneJoinTable", forward);

        await Fails<UniqueViolationException>(() => Save(new RawMessage { Id = 11, Detail = details[1] }));
        await Write(async work => (await work.Of<RawMessage>().FindByIdAsync(1)).Detail = null);
        await Write(work => work.Of<RawMessage>().DeleteAllByIdAsync([2]));
        await Write(work => work.Of<ParsedDetail>().DeleteByIdAsync(104));
        Assert.That(Db.Rows("select message_id from message_detail"), Is.EquivalentTo(["4", "5"]));
    }
}
