using Catalogue.Inheritance.PolymorphicList;

namespace OrmPatterns.NH.Tests.Inheritance;

[OnEveryDatabase]
public sealed class PolymorphicListTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<Payment>();

    [Test]
    public async Task Mixed_subtypes_come_in_one_statement_with_their_true_types()
    {
        var payments = Enumerable
            .Range(0, 200)
            .Select(id =>
                (id % 3) switch
                {
                    0 => (Payment)new CardPayment { Id = id },
                    1 => new Transfer { Id = id },
                    _ => new InstantTransfer { Id = id },
                }
            )
            .ToList();
        await Write(work => work.Get<IPaymentRepository>().InsertAllAsync(payments));

        var sent = await Statements(async work =>
            Assert.That(
                (await work.Get<IPaymentRepository>().FindAllByOrderByIdAsync()).Select(x => x.GetType()),
                Is.EqualTo(payments.Select(x => x.GetType()))
            )
        );
        SqlAssert.Matches(sent, "from payment … join card_payment … join transfer … join instant_transfer");
        PatternPage.AssertShows(Db, "PolymorphicList", sent);
    }
}
