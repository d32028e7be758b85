namespace OrmPatterns.NH.Tests.Hotel;

/// <summary>Seeded data with nulls, wildcards and accents.</summary>
public abstract class HotelFixture(Engine engine) : DatabaseFixture(engine)
{
    public static readonly string[] Words = [null, "", "Oslo", "OSLO", "Évora", "évora", "é_%", "a\\b'[*]"];
    protected static readonly DateTime Opening = new(2024, 1, 1, 8, 30, 0);
    protected static readonly DateOnly Day = new(2024, 1, 2);

    protected static Guid Code(int n) => new(n, 0, 0, new byte[8]);

    protected static List<int> Ids(IEnumerable<Stay> stays) => [.. stays.Select(stay => stay.Id)];

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<Stay>();

    protected async Task WithStays(Func<Work, List<Stay>, Task> check)
    {
        var stays = await Seed();
        await Read(work => check(work, stays));
    }

    protected async Task<List<Stay>> Seed(int count = 150)
    {
        var random = new Random(7);
        var charges = 0;
        T Pick<T>(params T[] values) => values[random.Next(values.Length)];

        Country[] countries = [new() { Id = 1, Name = "Peru" }, new() { Id = 2 }];
        var guests = Enumerable
            .Range(1, 9)
            .Select(id => new Guest
            {
                Id = id,
                Name = Words[id % Words.Length],
                Country = id % 3 == 2 ? null : countries[id % 3],
            })
            .ToArray();
        var stays = Enumerable
            .Range(1, count)
            .Select(id => new Stay
            {
                Id = id,
                Notes = Pick(Words),
                Origin = Pick(Words),
                Nights = Pick<int?>(null, 0, 1, 2, 3, 4),
                Price = Pick(9.99m, 10m, 10.5m, 200m),
                IsActive = Pick(true, false),
                Paid = Pick<bool?>(true, false, null),
                OrderDate = Opening.AddDays(random.Next(5)),
                CheckIn = Pick<DateOnly?>(null, Day, Day.AddDays(1)),
                Tier = Pick(Tier.Low, Tier.Medium, Tier.High),
                Code = Code(random.Next(9)),
                Address = Pick(null, new Address { City = "Oslo" }, new Address { City = Pick(Words), Zip = "1" }),
                Guest = Pick([null, null, .. guests]),
            })
            .ToList();
        foreach (var stay in stays)
        {
            stay.Tags.UnionWith(Pick<string[]>([], ["sea"], ["sea", "spa"], ["spa"]));
            for (var i = random.Next(4); i > 0; i--)
            {
                stay.Charges.Add(
                    new Charge
                    {
                        Id = ++charges,
                        Stay = stay,
                        Item = Pick(Words),
                        Amount = random.Next(3),
                        Payer = Pick([null, .. guests]),
                    }
                );
            }
        }

        await Save([.. countries, .. guests, .. stays]);
        return stays;
    }
}
