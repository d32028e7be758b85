using System.Linq.Expressions;
using CsCheck;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Values;

[OnEveryDatabase]
public sealed class RoundTripTests(Engine engine) : SpecimenFixture(engine)
{
    private static readonly Gen<long> Ticks = Gen.Long[10, DateTime.MaxValue.Ticks - 10]
        .Select(ticks => ticks - (ticks % 10));
    private static readonly Gen<string> Unicode = Gen.OneOf(
            Gen.Int[1, 0xD7FF],
            Gen.Int[0x10000, 0x10FFFF],
            Gen.Int[32, 126]
        )
        .Array[0, 400]
        .Select(points => string.Concat(points.Select(char.ConvertFromUtf32)));

    private static IEnumerable<TestCaseData> Members =>
        [
            Case(x => x.Flag, Gen.Bool),
            Case(x => x.Unsigned8, Gen.Byte, byte.MaxValue),
            Case(x => x.Signed8, Gen.SByte, sbyte.MinValue),
            Case(x => x.Signed16, Gen.Short, short.MinValue),
            Case(x => x.Unsigned16, Gen.UShort, ushort.MaxValue),
            Case(x => x.Signed32, Gen.Int, int.MinValue),
            Case(x => x.Unsigned32, Gen.UInt, uint.MaxValue),
            Case(x => x.Signed64, Gen.Long, long.MinValue, long.MaxValue),
            Case(x => x.Unsigned64, Gen.ULong, ulong.MaxValue, 1UL),
            Case(x => x.Narrow, Gen.Float, float.NaN, float.PositiveInfinity, float.Epsilon, 0.1f),
            Case(x => x.Wide, Gen.Double, double.NaN, double.NegativeInfinity, double.Epsilon, double.MaxValue),
            Case(
                x => x.Amount,
                Gen.Decimal,
                decimal.MaxValue,
                12345678901234.56789m,
                0.0000000000000000000000000001m,
                1m
            ),
            Case(x => x.Letter, Gen.Char, ' ', '\0', 'é'),
            Case(x => x.Text, Gen.OneOf(Unicode, Gen.String), "", " ", "a ", "0123", "'; --"),
            Case(x => x.Bytes, Gen.Byte.Array, [], [0]),
            Case(x => x.Token, Gen.Guid, Guid.Empty),
            Case(
                x => x.Clock,
                Ticks.Select(Gen.Enum<DateTimeKind>(), (ticks, kind) => new DateTime(ticks, kind)),
                DateTime.MinValue,
                DateTime.MaxValue
            ),
            Case(x => x.Utc, Ticks.Select(ticks => new DateTime(ticks, DateTimeKind.Utc))),
            Case(
                x => x.Instant,
                Gen.DateTimeOffset.Select(at => at.AddTicks(-(at.Ticks % 10))),
                DateTimeOffset.MinValue,
                DateTimeOffset.MaxValue
            ),
            Case(x => x.Day, Gen.DateOnly, DateOnly.MinValue, DateOnly.MaxValue),
            Case(
                x => x.Time,
                Ticks.Select(ticks => new TimeOnly(ticks % TimeSpan.TicksPerDay)),
                TimeOnly.MinValue,
                new TimeOnly(10, 11, 12, 345)
            ),
            Case(x => x.Span, Gen.TimeSpan, TimeSpan.MinValue, TimeSpan.MaxValue),
            Case(x => x.SinceMidnight, Ticks.Select(ticks => new TimeSpan(ticks % TimeSpan.TicksPerDay))),
            Case(x => x.Colour, Gen.Enum<Colour>()),
            Case(x => x.Numbered, Gen.Enum<Colour>(), (Colour)7),
            Case(x => x.Link, Gen.Int.Select(n => new Uri($"https://example.com/a b?n={n}"))),
        ];

    private static IEnumerable<TestCaseData> Refusals =>
        [
            new TestCaseData(new Specimen { Code = "abcd" }, "Specimen.Code is longer than the 3").SetArgDisplayNames(
                "too long"
            ),
            new TestCaseData(new Specimen { Code = "abc " }, "Specimen.Code is longer than the 3").SetArgDisplayNames(
                "too long by a space"
            ),
            new TestCaseData(
                new Specimen { Money = 1.234m },
                "Specimen.Money has more than the 2 decimal places"
            ).SetArgDisplayNames("too fine"),
            new TestCaseData(
                new Specimen { Money = -10_000m },
                "Specimen.Money has more than the 4 digits"
            ).SetArgDisplayNames("too great"),
            new TestCaseData(new Specimen { Text = "a\0b" }, "Specimen.Text holds a NUL").SetArgDisplayNames("NUL"),
            new TestCaseData(new Specimen { Text = "😀"[..1] }, "Specimen.Text holds half").SetArgDisplayNames(
                "half a character"
            ),
        ];

    [TestCaseSource(nameof(Members))]
    public async Task A_value_comes_back_exactly_and_finds_its_row_or_is_refused_by_name(string member, object[] values)
    {
        var property = typeof(Specimen).GetProperty(member);
        var stored = 0;
        foreach (var value in values)
        {
            var specimen = new Specimen();
            property.SetValue(specimen, value);
            try
            {
                await Save(specimen);
            }
            catch (ValueRefusedException refusal)
            {
                Assert.That(refusal.Member, Is.EqualTo($"Specimen.{member}"));
                continue;
            }

            stored++;
            await Read(async work =>
            {
                var row = Expression.Parameter(typeof(Specimen));
                var equals = Expression.Equal(
                    Expression.Property(row, property),
                    Expression.Constant(value, property.PropertyType)
                );
                var found = await work.Of<Specimen>()
                    .Query()
                    .Where(x => x.Id == specimen.Id)
                    .Where(Expression.Lambda<Func<Specimen, bool>>(equals, row))
                    .ToListAsync();
                Assert.That(found.Select(property.GetValue), Is.EqualTo([value]));
            });
        }

        Assert.That(stored, Is.GreaterThan(values.Length / 4));
    }

    [Test]
    public async Task Decimals_of_fifteen_digits_are_never_refused()
    {
        var amounts = Gen.Long[-999_999_999_999_999, 999_999_999_999_999]
            .Select(Gen.Int[0, 28], (digits, scale) => digits * new decimal(1, 0, 0, false, (byte)scale))
            .Draw(500)
            .Append(0.12345678m)
            .ToList();
        await Save(amounts.Select(amount => new Specimen { Amount = amount }));

        Assert.That(await Query(all => all.OrderBy(x => x.Amount).Select(x => x.Amount)), Is.EqualTo(amounts.Order()));
    }

    [Test]
    public async Task A_sum_of_decimals_has_no_binary_noise()
    {
        await Save(new Specimen { Money = 0.1m }, new Specimen { Money = 0.2m });

        Assert.That(await Read(work => work.Of<Specimen>().Query().SumAsync(x => x.Money)), Is.EqualTo(0.3m));
        Assert.That(await Query(all => all.Where(x => x.Money * 2 > 0.3m).Select(x => x.Money)), Is.EqualTo([0.2m]));
    }

    [TestCaseSource(nameof(Refusals))]
    public async Task What_a_column_cannot_hold_is_refused_on_every_database(Specimen specimen, string message)
    {
        Assert.That((await Fails<ValueRefusedException>(() => Save(specimen))).Message, Does.StartWith(message));
        Assert.That(Db.Count("specimen"), Is.Zero);
    }

    [Test]
    public async Task Limits_hold_for_updates_and_count_characters_but_do_not_apply_to_searches()
    {
        var loaded = await RoundTrip(
            new Specimen
            {
                Code = "😀😀😀",
                Text = new string('x', 300),
                Money = 9999.990m,
            }
        );

        await Fails<ValueRefusedException>(() =>
            Write(async work => (await work.Of<Specimen>().FindByIdAsync(loaded.Id)).Code = "abcd")
        );
        await Fails<ValueRefusedException>(() =>
            Write(work => work.Of<Specimen>().Query().UpdateAsync(x => new Specimen { Money = 0.001m }))
        );

        Assert.That(loaded.Code, Is.EqualTo("😀😀😀"));
        Assert.That(loaded.Text.Length, Is.EqualTo(300));
        Assert.That(loaded.Money, Is.EqualTo(9999.99m));
        Assert.That(await Query(all => all.Where(x => x.Code == "abcd" || x.Money == 1.234m)), Is.Empty);
    }

    [Test]
    public async Task Components_and_collection_elements_are_exact_too()
    {
        var time = new TimeOnly(10, 11, 12, 345);
        var instant = new DateTimeOffset(2024, 1, 2, 3, 4, 5, TimeSpan.FromHours(2));
        var period = new Period { Opens = time, Since = instant };
        await Save(new Specimen { Period = period, Alarms = [time] });

        await Read(async work =>
        {
            var loaded = await work.Of<Specimen>().Query().SingleAsync(x => x.Period.Opens == time);
            Assert.That(loaded.Period, Is.EqualTo(period));
            Assert.That(loaded.Alarms, Is.EqualTo([time]));
        });
    }

    [Test]
    public async Task Times_keep_ticks_on_sqlite_and_microseconds_on_postgresql()
    {
        var clock = new DateTime(2024, 1, 2, 3, 4, 5).AddTicks(1_234_567);

        var loaded = await RoundTrip(new Specimen { Clock = clock, Time = TimeOnly.FromDateTime(clock) });

        var expected = Db.IsPostgreSql ? clock.AddTicks(-7) : clock;
        Assert.That(loaded.Clock, Is.EqualTo(expected));
        Assert.That(loaded.Time, Is.EqualTo(TimeOnly.FromDateTime(expected)));
    }

    [Test]
    public async Task The_stored_forms_are_the_documented_ones()
    {
        var at = new DateTimeOffset(2024, 1, 2, 3, 4, 5, 600, TimeSpan.FromHours(2));
        await Save(
            new Specimen
            {
                Flag = true,
                Amount = 1.5m,
                Token = Guid.Parse("0A0B0C0D-0E0F-4A1B-8C2D-3E4F5A6B7C8D"),
                Clock = at.DateTime,
                Instant = at,
                Day = new DateOnly(2024, 1, 2),
                Time = new TimeOnly(3, 4, 5),
                Span = TimeSpan.FromSeconds(1),
            }
        );

        string[] columns = ["flag", "amount", "token", "clock", "instant", "day", "time", "span"];
        var stored = Db.Rows(
            $"select {string.Join(", ", columns.Select(column => Db.IsPostgreSql ? $"pg_typeof({column})::text" : $"quote({column})"))} from specimen"
        );
        Assert.That(
            stored.Single(),
            Is.EqualTo(
                Db.IsPostgreSql
                    ? "boolean|numeric|uuid|timestamp without time zone|timestamp with time zone|date|time without time zone|bigint"
                    : "1|1.5|'0a0b0c0d-0e0f-4a1b-8c2d-3e4f5a6b7c8d'|'2024-01-02 03:04:05.6'|'2024-01-02 01:04:05.6'|'2024-01-02'|'03:04:05'|10000000"
            )
        );
    }

    private static TestCaseData Case<TMember, T>(
        Expression<Func<Specimen, TMember>> member,
        Gen<T> random,
        params T[] edges
    )
    {
        var name = ((MemberExpression)member.Body).Member.Name;
        return new TestCaseData(name, edges.Concat(random.Draw(30)).Cast<object>().ToArray()).SetArgDisplayNames(name);
    }
}
