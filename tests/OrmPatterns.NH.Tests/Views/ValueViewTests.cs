using FluentNHibernate.Mapping;

namespace OrmPatterns.NH.Tests.Views;

/// <summary>Views of members that are neither plain values nor entities.</summary>
[OnEveryDatabase]
public sealed class ValueViewTests(Engine engine) : DatabaseFixture(engine)
{
    [Test]
    public async Task Records_in_a_collection_and_sets_of_enum_members_are_read()
    {
        await Save(
            new Shop
            {
                Days = new HashSet<DayOfWeek> { DayOfWeek.Monday },
                Phones = [new("work", 2), new("home", 1)],
            }
        );

        var view = await Read(work =>
            work.Of<Shop>()
                .Query()
                .AsView(x => new
                {
                    Days = x.Days.ToList(),
                    Open = x.Days.Contains(DayOfWeek.Monday),
                    All = x.Phones.ToList(),
                    Kinds = x.Phones.Select(phone => phone.Kind),
                    x.Rent,
                })
                .SingleOrDefaultAsync()
        );

        Assert.That(view.Days.Single(), Is.EqualTo(DayOfWeek.Monday));
        Assert.That(view.Open, Is.True);
        Assert.That(string.Join(' ', view.Kinds), Is.EqualTo("home work"));
        Assert.That($"{view.Rent}", Is.EqualTo("0"));
        Assert.That(view.All, Is.EqualTo([new Phone("home", 1), new Phone("work", 2)]));
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<ValueViewTests>();

    public sealed record Phone(string Kind, int Number);

    public class Shop
    {
        public virtual int Id { get; set; }

        public virtual decimal Rent { get; set; }

        public virtual ISet<DayOfWeek> Days { get; set; } = new HashSet<DayOfWeek>();

        public virtual IList<Phone> Phones { get; set; } = [];
    }

    public sealed class ShopMap : ClassMap<Shop>
    {
        public ShopMap()
        {
            Id(x => x.Id);
            Map(x => x.Rent);
            this.EnumSet(x => x.Days);
            HasMany(x => x.Phones)
                .Table("Phone")
                .Component(phone =>
                {
                    phone.Map(x => x.Kind);
                    phone.Map(x => x.Number);
                });
        }
    }
}
