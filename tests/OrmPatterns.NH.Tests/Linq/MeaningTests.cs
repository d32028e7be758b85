using System.Globalization;
using System.Linq.Expressions;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Linq;

/// <summary>What the random queries do not reach. Each computes in a sort or a condition, so that the database must do it.</summary>
[OnEveryDatabase]
public sealed class MeaningTests(Engine engine) : LibraryFixture(engine)
{
    [Test]
    public async Task Bodies_of_two_predicates_can_be_joined_if_their_parameters_have_one_name()
    {
        Expression<Func<Book, bool>> rated = x => x.Rating > 1;
        Expression<Func<Book, bool>> early = x => x.Id < 6;
        var both = rated.Update(Expression.AndAlso(rated.Body, early.Body), rated.Parameters);

        var count = await Read(work => TablesOf(work).Books.CountAsync(both));

        Assert.That(count, Is.EqualTo(Objects.Books.Count(x => x.Rating > 1 && x.Id < 6)));
    }

    [Test]
    public async Task A_null_entity_counts_towards_the_limit_of_an_update()
    {
        var count = await Write(work =>
            TablesOf(work)
                .Authors.OrderBy(x => x.Books.Count)
                .Take(1)
                .Select(x => x.Books.FirstOrDefault())
                .UpdateAsync(x => new Book { Touched = 1 })
        );

        Assert.That(count, Is.Zero);
    }

    [Test]
    public async Task A_set_of_strings_compares_as_its_comparer_does()
    {
        var titles = Objects.Books.Select(x => x.Title?.ToUpperInvariant()).Take(4).ToList();
        foreach (var comparer in new[] { StringComparer.OrdinalIgnoreCase, StringComparer.InvariantCulture })
        {
            var wanted = new HashSet<string>(titles, comparer);

            await Agrees(all => all.Books.Where(x => wanted.Contains(x.Title)).OrderBy(x => x.Id).Select(x => x.Id));
        }
    }

    [Test]
    public async Task A_dictionary_or_a_wrapper_searches_as_its_comparer_does()
    {
        var titles = Objects
            .Books.Select(x => x.Title?.ToUpperInvariant())
            .OfType<string>()
            .Take(4)
            .Distinct()
            .ToList();
        var set = titles.ToHashSet(StringComparer.OrdinalIgnoreCase);
        var byTitle = titles.ToDictionary(title => title, StringComparer.OrdinalIgnoreCase);
        var lookup = titles.ToLookup(title => title, StringComparer.OrdinalIgnoreCase);
        var wrapped = set.AsReadOnly();

        await Finds(x => byTitle.ContainsKey(x.Title));
        await Finds(x => byTitle.Keys.Contains(x.Title));
        await Finds(x => lookup.Contains(x.Title));
        await Finds(x => wrapped.Contains(x.Title));
        await Finds(x => (x.Id > 1 ? set : new HashSet<string>()).Contains(x.Title));
        await Agrees(all => all.Books.OrderBy(x => x.Id).Select(x => x.Title).Except(set));

        Task Finds(Expression<Func<Book, bool>> test) =>
            Agrees(
                all => all.Books.Where(x => x.Title != null).Where(test).OrderBy(x => x.Id).Select(x => x.Id),
                $"{test}"
            );
    }

    [Test]
    public async Task The_last_Select_can_search_an_array_and_use_a_comparer()
    {
        int[] ids = [2, 3];

        var flags = await Read(work =>
            TablesOf(work).Books.OrderBy(x => x.Id).Take(3).Select(x => ids.Contains(x.Id)).ToListAsync()
        );

        Assert.That(flags, Is.EqualTo(Objects.Books.OrderBy(x => x.Id).Take(3).Select(x => ids.Contains(x.Id))));
        await Agrees(all =>
            all.Authors.OrderBy(x => x.Id)
                .Select(x => x.Tags.OrderDescending(StringComparer.OrdinalIgnoreCase).Take(2).ToList())
        );
    }

    [Test]
    public async Task Rows_can_be_sorted_by_their_place_in_a_list()
    {
        foreach (var ids in new List<int>[] { [5, 2, 7, 2], [] })
        {
            await Agrees(all => all.Books.OrderBy(x => ids.IndexOf(x.Id)).ThenBy(x => x.Id).Select(x => x.Id));
        }
    }

    [Test]
    public async Task A_member_of_a_list_may_be_null_in_every_item()
    {
        foreach (var rating in new int?[] { null, 2 })
        {
            var criteria = new[] { new { After = 2, Rating = rating } };

            await Agrees(all =>
                all.Books.Where(x => criteria.Any(c => x.Id > c.After && (c.Rating == null || c.Rating == x.Rating)))
                    .OrderBy(x => x.Id)
                    .Select(x => x.Id)
            );
        }
    }

    [Test]
    public async Task Times_of_day_go_over_midnight()
    {
        var late = new TimeOnly(22, 0);
        var early = new TimeOnly(4, 0);

        await Computes(x => TimeOnly.FromDateTime(x.Published.AddHours(x.Id * 5)).IsBetween(late, early));
        await Computes(x => TimeOnly.FromDateTime(x.Published.AddHours(x.Id * 5)).IsBetween(early, late));
        await Computes(x => TimeOnly.FromDateTime(x.Published.AddHours(x.Id * 5)) - late);
    }

    [Test]
    public async Task A_last_GroupBy_may_have_a_key_that_only_dotnet_can_compute()
    {
        await Agrees(all =>
            all.Books.OrderBy(x => x.Id).GroupBy(x => x.Published.ToString("yyyy MMMM", CultureInfo.InvariantCulture))
        );
        await Agrees(all =>
            all.Books.OrderBy(x => x.Id)
                .GroupBy(x => x.Price.ToString("F0", CultureInfo.InvariantCulture), x => x.Title)
        );
    }

    [Test]
    public async Task A_cast_through_object_converts_in_SQL()
    {
        var count = await Read(work =>
            TablesOf(work).Authors.CountAsync(x => ((string)(object)x.Standing).Contains("ou"))
        );

        Assert.That(count, Is.Positive.And.EqualTo(Objects.Authors.Count(x => x.Standing == Standing.Famous)));
    }

    [Test]
    public async Task Numbers_are_computed_as_in_CSharp()
    {
        await Computes(x => (x.Id - 5) / 2);
        await Computes(x => (x.Id - 5) % 3);
        await Computes(x => x.Id / 4.0);
        await Computes(x => x.Price * x.Id);
        await Computes(x => x.Price + 0.1m);
        await Computes(x => (int)(x.Price * -3));
        await Computes(x => (long)x.Id * int.MaxValue);
        await Computes(x => (byte)(x.Id * 100));
        await Computes(x => Math.Round(x.Id / 2m));
        await Computes(x => Math.Round(x.Id / 2.0, MidpointRounding.AwayFromZero));
        await Computes(x => Math.Round(x.Price / 4, 2));
        await Computes(x => Convert.ToInt32(x.Id / 2.0));
        await Computes(x => Math.Max(x.Id, 4) + Math.Abs(3 - x.Id));
        await Computes(x => Math.Floor(x.Price) + Math.Ceiling(x.Price));
        await Computes(x => (x.Id & 6) | (x.Id ^ 3) | (x.Id << 2));
        await Computes(x => x.Rating.GetValueOrDefault(7));
    }

    [Test]
    public async Task Text_is_computed_as_in_CSharp()
    {
        await Computes(x => x.Title + "/" + x.Rating + x.IsWithdrawn);
        await Computes(x => $"{x.Id}-{{{x.Title}}}");
        await Computes(x => x.Id.ToString(CultureInfo.InvariantCulture));
        await Computes(x => ("\t " + x.Title + " ").Trim());
        await Computes(x => ("xx" + x.Title).TrimStart('x').Replace("b", "B"));
        await Computes(x => (x.Title + "abc").IndexOf('b', 1));
        await Computes(x => (x.Title + "abc").Substring(1, 2).ToUpperInvariant());
        await Computes(x => (x.Title + "z")[0]);
        await Computes(x => string.IsNullOrWhiteSpace(x.Title));
        await Computes(x => string.CompareOrdinal(x.Title, "abc") < 0);
        await Computes(x => string.Equals(x.Title, "AB", StringComparison.OrdinalIgnoreCase));
    }

    [Test]
    public async Task Times_are_computed_as_in_CSharp()
    {
        var start = new DateTime(2020, 2, 29, 12, 30, 0);

        await Computes(x => x.Published.AddMonths(x.Id).AddHours(-1.5));
        await Computes(x => x.Published.Date);
        await Computes(x => x.Published.DayOfWeek);
        await Computes(x => x.Published.TimeOfDay);
        await Computes(x => x.Published - start);
        await Computes(x => (x.Published - start).Days);
        await Computes(x => (x.Published - start).TotalHours);
        await Computes(x => DateOnly.FromDateTime(x.Published));
        await Computes(x => new DateTime(x.Published.Year, x.Published.Month, 1));
    }

    [Test]
    public async Task An_enum_stored_by_name_compares_by_number_and_sorts_by_name()
    {
        await Agrees(all => all.Authors.Where(x => x.Standing > Standing.Novice).OrderBy(x => x.Id));
        await Agrees(all =>
            all.Authors.GroupBy(x => x.IsActive).OrderBy(g => g.Key).Select(g => g.Max(x => x.Standing))
        );
        await Agrees(all => all.Authors.Where(x => x.Standing.ToString().StartsWith('K')).OrderBy(x => x.Id));

        var sorted = await Read(work =>
            TablesOf(work).Authors.Select(x => x.Standing).Distinct().Order().ToListAsync()
        );

        Assert.That(sorted, Is.EqualTo([Standing.Famous, Standing.Known, Standing.Novice]));
    }

    [Test]
    public async Task Local_lists_may_be_arrays_have_nulls_hold_entities_or_be_joined()
    {
        string?[] titles = ["ab", null];
        var many = Enumerable.Range(3, 70_000).ToHashSet();
        List<Pair<int, string>> places = [new(1, "b"), new(2, "a"), new(9, "z")];
        List<ShelfKey> keys = [new() { Room = 1, Place = "a" }];
        Author[] mentors = [Objects.Authors[0]];

        await Agrees(all => all.Books.Where(x => titles.Contains(x.Title)).OrderBy(x => x.Id));
        await Agrees(all => all.Books.Where(x => !titles.Contains(x.Title)).OrderBy(x => x.Id));
        await Agrees(all => all.Books.Where(x => !many.Contains(x.Id)).OrderBy(x => x.Id));
        await Agrees(all => all.Shelves.Where(x => keys.Contains(x.Id)));
        await Agrees(all => all.Authors.Where(x => mentors.Contains(x.Mentor)).OrderBy(x => x.Id));
        await Agrees(all =>
            all.Shelves.Where(x => places.Any(p => p.First == x.Id.Room && p.Second == x.Id.Place))
                .OrderBy(x => x.Id.Room)
        );
        await Agrees(all => all.Authors.Where(x => places.Count(p => p.First > x.Id) == 1).OrderBy(x => x.Id));
        await Agrees(all =>
            all.Authors.Join(places, x => x.Id, p => p.First, (x, p) => new { x.Id, p.Second }).OrderBy(x => x.Id)
        );
    }

    [Test]
    public async Task Indexes_collections_and_dictionaries_can_be_selected()
    {
        await Agrees(all =>
            all.Books.OrderByDescending(x => x.Id).Select((x, i) => new { x.Id, i }).Where(x => x.i % 2 == 0)
        );
        await Agrees(all =>
            all.Authors.OrderBy(x => x.Id)
                .Select(x => new
                {
                    x.Id,
                    x.Books,
                    Titles = string.Join(",", x.Books.Select(b => b.Title)),
                })
        );
        await Agrees(all =>
            all.Authors.OrderBy(x => x.Id).Take(4).Select(x => x.Books.ToDictionary(b => b.Id, b => b.Price))
        );
        await Agrees(all =>
            all.Authors.OrderBy(x => x.Id).Select(x => x.Books.Select(b => Shout(b.Title) + x.Name).FirstOrDefault())
        );
    }

    [Test]
    public Task Operators_that_find_nothing_or_too_much_fail_as_in_CSharp() =>
        Sent(all =>
        {
            var none = all.Books.Where(x => x.Id < 0);
            using (Assert.EnterMultipleScope())
            {
                Assert.That(() => none.First(), Throws.InvalidOperationException);
                Assert.That(
                    () => none.Max(x => x.Id),
                    Throws.InvalidOperationException.With.Message.Contains("no elements")
                );
                Assert.That(() => all.Books.Single(), Throws.InvalidOperationException);
                Assert.That(
                    () => all.Books.OrderBy(x => x.Id).ElementAt(99),
                    Throws.TypeOf<ArgumentOutOfRangeException>()
                );
                Assert.That(() => all.Authors.Select(x => x.Books.First()).ToList(), Throws.InvalidOperationException);
                Assert.That(
                    () => all.Books.Select(x => x.Author.Id).ToList(),
                    Throws.InvalidOperationException.With.Message.Contains("Int32?")
                );
                Assert.That(none.Sum(x => x.Price), Is.Zero);
                Assert.That(none.Max(x => x.Rating), Is.Null);
                Assert.That(none.Select(x => x.Id).FirstOrDefault(-1), Is.EqualTo(-1));
            }

            return Task.CompletedTask;
        });

    [Test]
    public async Task A_sort_by_a_new_Guid_shuffles()
    {
        var orders = new HashSet<string>();

        await Sent(async all =>
        {
            for (var i = 0; i < 5; i++)
            {
                orders.Add(
                    string.Join(',', await all.Books.OrderBy(_ => Guid.NewGuid()).Select(x => x.Id).ToListAsync())
                );
            }
        });

        Assert.That(orders, Has.Count.GreaterThan(1));
    }

    private static string Shout(string? text) => $"{text?.ToUpperInvariant()}!";

    private Task Computes<T>(System.Linq.Expressions.Expression<Func<Book, T>> value) =>
        Agrees(
            all => all.Books.OrderBy(x => x.Id).GroupBy(value).Select(g => new { g.Key, Last = g.Max(x => x.Id) }),
            $"{value}"
        );
}
