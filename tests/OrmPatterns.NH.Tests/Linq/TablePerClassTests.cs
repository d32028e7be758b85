using FluentNHibernate.Mapping;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Linq;

/// <summary>A hierarchy with a table for each class, whose update takes several statements.</summary>
[OnEveryDatabase]
public sealed class TablePerClassTests(Engine engine) : DatabaseFixture(engine)
{
    private static readonly DateTimeOffset Before1970 = DateTimeOffset.UnixEpoch.AddMilliseconds(-1500);

    [SetUp]
    public Task Seed() =>
        Save(
            new Cheque
            {
                Id = 1,
                Amount = 10,
                At = Before1970,
            },
            new Transfer
            {
                Id = 2,
                Amount = 5,
                At = DateTimeOffset.UnixEpoch,
            }
        );

    [Test]
    public async Task An_update_may_read_the_row_that_it_changes()
    {
        await Write(work => Payments(work).UpdateAsync(x => new { Amount = x.Amount * 2 }));

        Assert.That(await Read(work => Payments(work).SumAsync(x => x.Amount)), Is.EqualTo(30));
    }

    [Test]
    public async Task An_update_that_would_read_its_own_writes_is_refused()
    {
        var refusal = await Fails<QueryTranslationException>(() =>
            Write(work =>
            {
                var payments = Payments(work);
                return payments.UpdateAsync(x => new { Amount = payments.Sum(other => other.Amount) });
            })
        );

        Assert.That(refusal.Message, Does.Contain("Amount").And.Contain("two updates"));
    }

    [Test]
    public async Task The_type_of_an_entity_is_never_that_of_its_proxy()
    {
        var names = await Read(work =>
        {
            work.Of<Payment>().GetReference(1);
            return Payments(work).OrderBy(x => x.Id).Select(x => x.GetType().Name).ToListAsync();
        });

        Assert.That(names, Is.EqualTo([nameof(Cheque), nameof(Transfer)]));
    }

    [Test]
    public async Task An_example_matches_the_members_of_its_subclass()
    {
        await Save(new Transfer { Id = 3, Bank = 7 });
        var search = Search.ByExample<Payment>(new Transfer { Bank = 7 });

        var ids = await Read(work => Payments(work).Matching(search).Select(x => x.Id).ToListAsync());

        Assert.That(ids, Is.EqualTo([3]));
    }

    [Test]
    public async Task Groups_can_test_the_class_of_a_row()
    {
        var counts = await Read(work =>
            Payments(work)
                .ToGroupsAsync(all =>
                    all.GroupBy(x => x is Cheque).Select(group => new { group.Key, Count = group.Count() })
                )
        );

        Assert.That(counts.Select(group => group.Key), Is.EquivalentTo([true, false]));
    }

    [Test]
    public async Task Groups_can_read_a_member_of_a_subclass()
    {
        await Save(new Transfer { Id = 3, Bank = 7 });

        var banks = await Read(work =>
            Payments(work).ToGroupsAsync(all => all.GroupBy(x => (int?)((Transfer)x).Bank).Select(group => group.Key))
        );

        Assert.That(banks, Is.EquivalentTo(new int?[] { null, 0, 7 }));
    }

    [TestCase(true)]
    [TestCase(false)]
    public async Task Keyset_pages_by_an_inexact_formula_show_each_row_once(bool descending)
    {
        await Save(new Cheque { Id = 3, Amount = 10 }, new Cheque { Id = 4, Amount = 5 });
        var sort = Sort.By(nameof(Payment.Third), descending);
        var ids = new List<int>();
        string cursor = null;
        do
        {
            var page = await Read(work => Payments(work).ToKeysetPageAsync(KeysetRequest.After(cursor, 1, sort)));
            ids.AddRange(page.Items.Select(x => x.Id));
            cursor = page.NextCursor;
        } while (cursor is not null && ids.Count < 10);

        Assert.That(ids, Is.EquivalentTo([1, 2, 3, 4]));
    }

    [Test]
    public async Task Unix_time_is_rounded_down()
    {
        var id = await Read(work =>
            Payments(work).Where(x => x.At.ToUnixTimeSeconds() == -2).Select(x => x.Id).SingleAsync()
        );

        Assert.That(id, Is.EqualTo(1));
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<TablePerClassTests>();

    private static IQueryable<Payment> Payments(Work work) => work.Session.Query<Payment>();

    public class Payment
    {
        public virtual int Id { get; set; }
        public virtual int Amount { get; set; }
        public virtual float Third { get; set; }
        public virtual DateTimeOffset At { get; set; }
    }

    public class Cheque : Payment;

    public class Transfer : Payment
    {
        public virtual int Bank { get; set; }
    }

    public sealed class PaymentMap : ClassMap<Payment>
    {
        public PaymentMap()
        {
            UseUnionSubclassForInheritanceMapping();
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.Amount);
            Map(x => x.Third).Formula("amount / 3.0");
            Map(x => x.At);
        }
    }

    public sealed class ChequeMap : SubclassMap<Cheque>;

    public sealed class TransferMap : SubclassMap<Transfer>
    {
        public TransferMap() => Map(x => x.Bank);
    }
}
