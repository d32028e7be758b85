namespace OrmPatterns.NH.Tests.Json;

public abstract class JsonFixture(Engine engine) : DatabaseFixture(engine)
{
    protected const string OddKey = "a'\"\\.$[0]; --";

    protected static readonly Guid Token = new("0189f7e2-3c4d-7e5f-8a6b-7c8d9e0f1a2b");

    protected static readonly DateTimeOffset Noon = new(2024, 3, 4, 12, 0, 0, TimeSpan.Zero);

    protected static List<Member> Members() =>
        [
            new()
            {
                Id = 1,
                Preferences = new()
                {
                    Theme = "dark",
                    PageSize = 9,
                    Beta = true,
                    Budget = 10.5m,
                    Zoom = 1.25,
                    Tier = Tier.Paid,
                    Wanted = Tier.Staff,
                    Odd = 3,
                    Seen = Noon.ToOffset(TimeSpan.FromHours(5)),
                    Born = new(2001, 2, 3),
                    Token = Token,
                    Fallback = new() { Theme = "é\"'" },
                    Devices = [new("desk", 4), new("tablet", 1)],
                },
                Tags = ["new", "7", "null"],
                Scores = new() { ["chess"] = 12, [OddKey] = 5 },
            },
            new()
            {
                Id = 2,
                Preferences = new()
                {
                    Theme = "dark",
                    PageSize = 100,
                    Budget = 9m,
                    Wanted = Tier.Paid,
                    Seen = Noon.AddHours(1),
                    Devices = [new("desk", 2)],
                },
                Tags = ["newer"],
                Scores = new() { ["chess"] = 3 },
            },
            new() { Id = 3, Preferences = new() },
        ];

    protected override void Configure(OrmPatternsBuilder orm) =>
        orm.AddMapsOf<Member>().AddRepository<IMemberRepository>();
}
