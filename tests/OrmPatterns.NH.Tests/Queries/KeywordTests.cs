using System.Runtime.CompilerServices;
using OrmPatterns.NH.Tests.Hotel;

namespace OrmPatterns.NH.Tests.Queries;

[Repository]
public interface IKeywords : IRepository<Stay, int>
{
    List<Stay> FindByOrigin(string a);

    List<Stay> ReadByOriginIs(string a);

    List<Stay> GetByOriginEquals(string a);

    List<Stay> QueryByOriginNot(string a);

    List<Stay> SearchByNightsIsNot(int? a);

    List<Stay> StreamByNightsBetween(int a, int b);

    List<Stay> FindByNightsNotBetween(int a, int b);

    List<Stay> FindByPriceLessThan(decimal a);

    List<Stay> FindByPriceIsLessThanEqual(int a);

    List<Stay> FindByNightsGreaterThan(int? a);

    List<Stay> FindByTierGreaterThanEqual(Tier a);

    List<Stay> FindByOrderDateBefore(DateTime a);

    List<Stay> FindByCheckInIsAfter(DateOnly a);

    List<Stay> FindByCheckIn(DateOnly a);

    List<Stay> FindByCheckInIn(DateOnly?[] a);

    List<Stay> FindByNotesNull();

    List<Stay> FindByNotesIsNotNull();

    List<Stay> FindByGuestIsNull();

    List<Stay> FindByAddressIsNull();

    List<Stay> FindByOriginLike(string a);

    List<Stay> FindByOriginNotLike(string a);

    List<Stay> FindByOriginLikeIgnoreCase(string a);

    List<Stay> FindByOriginStartingWith(string a);

    List<Stay> FindByOriginStartsWithIgnoreCase(string a);

    List<Stay> FindByOriginEndingWith(string a);

    List<Stay> FindByOriginEndsWith(string a);

    List<Stay> FindByOriginContaining(string a);

    List<Stay> FindByOriginNotContaining(string a);

    List<Stay> FindByTagsContains(string a);

    List<Stay> FindByTagsNotContaining(string a);

    List<Stay> FindByChargesContaining(Charge a);

    List<Stay> FindByChargesEmpty();

    List<Stay> FindByTagsIsNotEmpty();

    List<Stay> FindByNightsIn(IEnumerable<int> a);

    List<Stay> FindByNightsNotIn(IEnumerable<int> a);

    List<Stay> FindByTierIsIn(params Tier[] a);

    List<Stay> FindByCodeIn(List<Guid> a);

    List<Stay> FindByOriginInIgnoreCase(string[] a);

    List<Stay> FindByIsActiveTrue();

    List<Stay> FindByPaidIsFalse();

    List<Stay> FindByIsActive(bool a);

    List<Stay> FindByPaidNot(bool a);

    List<Stay> FindByOriginIgnoringCase(string a);

    List<Stay> FindByOriginAndNotesAndIsActiveAllIgnoreCase(string a, string b, bool c);

    List<Stay> FindByOriginOrNightsAndPaidTrue(string a, int b);

    List<Stay> FindByAddressCity(string a);

    List<Stay> FindByAddress(Address a);

    List<Stay> FindByAddressIn(Address[] a);

    List<Stay> FindByAddressNotIn(Address[] a);

    List<Stay> FindByGuest(Guest a);

    List<Stay> FindByGuestIdNot(int a);

    List<Stay> FindByGuestIn(Guest[] a);

    List<Stay> FindByGuest_Country_Name(string a);

    List<Stay> FindByGuestCountryNameIsNull();

    List<Stay> FindByGuestCountryNameNot(string a);

    List<Stay> FindByGuestNameOrOrigin(string a, string b);

    List<Stay> FindDistinctByChargesAmountGreaterThan(int a);

    List<Stay> FindByChargesItemAndChargesAmount(string a, int b);

    List<Stay> FindByChargesPayerCountryNameOrIsActiveTrue(string a);
}

[OnEveryDatabase]
public sealed class KeywordTests(Engine engine) : HotelFixture(engine)
{
    [Test]
    public Task Every_keyword_gives_the_rows_of_LINQ_over_objects() =>
        WithStays(
            (work, all) =>
            {
                var stays = work.Get<IKeywords>();
                using var scope = Assert.EnterMultipleScope();
                Same(stays.FindByOrigin("é_%"), x => x.Origin == "é_%");
                Same(stays.ReadByOriginIs(null), x => x.Origin == null);
                Same(stays.GetByOriginEquals(""), x => x.Origin == "");
                Same(stays.QueryByOriginNot("Oslo"), x => x.Origin != "Oslo");
                Same(stays.SearchByNightsIsNot(null), x => x.Nights != null);
                Same(stays.StreamByNightsBetween(1, 3), x => x.Nights >= 1 && x.Nights <= 3);
                Same(stays.FindByNightsNotBetween(1, 3), x => !(x.Nights >= 1 && x.Nights <= 3));
                Same(stays.FindByPriceLessThan(10.5m), x => x.Price < 10.5m);
                Same(stays.FindByPriceIsLessThanEqual(10), x => x.Price <= 10);
                Same(stays.FindByNightsGreaterThan(2), x => x.Nights > 2);
                Same(stays.FindByTierGreaterThanEqual(Tier.Medium), x => x.Tier >= Tier.Medium);
                Same(stays.FindByOrderDateBefore(Opening.AddDays(2)), x => x.OrderDate < Opening.AddDays(2));
                Same(stays.FindByCheckInIsAfter(Day), x => x.CheckIn > Day);
                Same(stays.FindByCheckIn(Day), x => x.CheckIn == Day);
                Same(stays.FindByCheckInIn([Day, null]), x => x.CheckIn == Day || x.CheckIn == null);
                Same(stays.FindByNotesNull(), x => x.Notes == null);
                Same(stays.FindByNotesIsNotNull(), x => x.Notes != null);
                Same(stays.FindByGuestIsNull(), x => x.Guest == null);
                Same(stays.FindByAddressIsNull(), x => x.Address == null);
                Same(stays.FindByOriginLike("_s%"), x => x.Origin is [_, 's', ..]);
                Same(stays.FindByOriginNotLike(@"%\%"), x => x.Origin is not [.., '%']);
                Same(stays.FindByOriginLikeIgnoreCase("os%"), x => x.Origin is "Oslo" or "OSLO");
                Same(stays.FindByOriginStartingWith("é_"), x => x.Origin is "é_%");
                Same(stays.FindByOriginStartsWithIgnoreCase("É"), x => x.Origin is ['é' or 'É', ..]);
                Same(stays.FindByOriginEndingWith("%"), x => x.Origin is [.., '%']);
                Same(stays.FindByOriginEndsWith("LO"), x => x.Origin is "OSLO");
                Same(stays.FindByOriginContaining("_"), x => x.Origin?.Contains('_') == true);
                Same(stays.FindByOriginNotContaining("l"), x => x.Origin?.Contains('l') != true);
                Same(stays.FindByTagsContains("sea"), x => x.Tags.Contains("sea"));
                Same(stays.FindByTagsNotContaining("sea"), x => !x.Tags.Contains("sea"));
                Same(stays.FindByChargesContaining(new Charge { Id = 3 }), x => x.Charges.Any(c => c.Id == 3));
                Same(stays.FindByChargesEmpty(), x => x.Charges.Count == 0);
                Same(stays.FindByTagsIsNotEmpty(), x => x.Tags.Count > 0);
                Same(stays.FindByNightsIn([1, 2]), x => x.Nights is 1 or 2);
                Same(stays.FindByNightsNotIn([1, 2]), x => x.Nights is not (1 or 2));
                Same(stays.FindByTierIsIn(Tier.Low, Tier.High), x => x.Tier != Tier.Medium);
                Same(stays.FindByCodeIn([Code(1), Code(2)]), x => x.Code == Code(1) || x.Code == Code(2));
                Same(stays.FindByOriginInIgnoreCase(["oslo"]), x => x.Origin is "Oslo" or "OSLO");
                Same(stays.FindByIsActiveTrue(), x => x.IsActive);
                Same(stays.FindByPaidIsFalse(), x => x.Paid == false);
                Same(stays.FindByIsActive(false), x => !x.IsActive);
                Same(stays.FindByPaidNot(true), x => x.Paid != true);
                Same(stays.FindByOriginIgnoringCase("ÉVORA"), x => x.Origin is "Évora" or "évora");
                Same(stays.FindByOriginAndNotesAndIsActiveAllIgnoreCase("oslo", "OSLO", true), x =>
                    x is { Origin: "Oslo" or "OSLO", Notes: "Oslo" or "OSLO", IsActive: true }
                );
                Same(stays.FindByOriginOrNightsAndPaidTrue("Oslo", 2), x =>
                    x.Origin == "Oslo" || x is { Nights: 2, Paid: true }
                );
                Same(stays.FindByAddressCity("Oslo"), x => x.Address?.City == "Oslo");
                Same(stays.FindByAddress(new Address { City = "Oslo" }), x =>
                    x.Address == new Address { City = "Oslo" }
                );
                Same(stays.FindByGuest(new Guest { Id = 2 }), x => x.Guest?.Id == 2);
                Same(stays.FindByGuestIdNot(2), x => x.Guest?.Id != 2);
                Same(stays.FindByGuestIn([new Guest { Id = 1 }, null]), x => x.Guest is null or { Id: 1 });
                Same(stays.FindByGuest_Country_Name("Peru"), x => x.Guest?.Country?.Name == "Peru");
                Same(stays.FindByGuestCountryNameIsNull(), x => x.Guest?.Country?.Name == null);
                Same(stays.FindByGuestCountryNameNot("Peru"), x => x.Guest?.Country?.Name != "Peru");
                Same(stays.FindByGuestNameOrOrigin("Oslo", "Oslo"), x => x.Guest?.Name == "Oslo" || x.Origin == "Oslo");
                Same(stays.FindDistinctByChargesAmountGreaterThan(1), x => x.Charges.Any(c => c.Amount > 1));
                Same(stays.FindByChargesItemAndChargesAmount("Oslo", 1), x =>
                    x.Charges.Any(c => c is { Item: "Oslo", Amount: 1 })
                );
                Same(stays.FindByChargesPayerCountryNameOrIsActiveTrue("Peru"), x =>
                    x.IsActive || x.Charges.Any(c => c.Payer?.Country?.Name == "Peru")
                );
                Address[] addresses = [new() { City = "Oslo" }, new() { City = "OSLO", Zip = "1" }, null];
                Same(stays.FindByAddressIn(addresses), x => addresses.Contains(x.Address));
                Same(stays.FindByAddressNotIn(addresses[1..]), x => !addresses.Skip(1).Contains(x.Address));
                Assert.That(stays.FindByNightsIn([]), Is.Empty);
                Assert.That(stays.FindByNightsNotIn([]), Has.Count.EqualTo(all.Count));
                Assert.That(stays.FindByNightsGreaterThan(null), Is.Empty);
                return Task.CompletedTask;

                void Same(
                    List<Stay> found,
                    Func<Stay, bool> predicate,
                    [CallerArgumentExpression(nameof(found))] string call = ""
                )
                {
                    Assert.That(all.Count(predicate), Is.InRange(1, all.Count - 1), $"{call} must tell rows apart");
                    Assert.That(Ids(found), Is.EquivalentTo(Ids(all.Where(predicate))), call);
                }
            }
        );

    [Test]
    public Task Random_predicates_give_the_rows_of_LINQ_over_objects() =>
        WithStays(
            (work, all) =>
            {
                var entity = work.Get<RepositoryProbe>();
                foreach (var groups in RandomCondition.Any.List[1, 3].List[1, 3].Draw(120))
                {
                    var expected = all.Where(stay =>
                        groups.Exists(group => group.TrueForAll(condition => condition.Holds(stay)))
                    );
                    Assert.That(
                        Ids(entity.Find(groups)),
                        Is.EquivalentTo(Ids(expected)),
                        string.Join(" or ", groups.Select(group => string.Join(" and ", group)))
                    );
                }

                return Task.CompletedTask;
            }
        );

    protected override void Configure(OrmPatternsBuilder orm) => base.Configure(orm.AddRepository<IKeywords>());

    protected override void Configure(IServiceCollection services) => services.AddScoped<RepositoryProbe>();
}
