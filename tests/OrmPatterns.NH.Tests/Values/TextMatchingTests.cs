using System.Linq.Expressions;
using CsCheck;

namespace OrmPatterns.NH.Tests.Values;

[OnEveryDatabase]
public sealed class TextMatchingTests(Engine engine) : SpecimenFixture(engine)
{
    private static readonly Gen<string> Words = Gen.String[Gen.Char["aAbéÉßσΣ%_!\\*[' 0"], 0, 4];

    private static IEnumerable<TestCaseData> Examples =>
        [
            Case(x => x.Text.Contains("0%"), "50%"),
            Case(x => x.Text.StartsWith("a_"), "a_b"),
            Case(x => x.Text.EndsWith('%'), "50%"),
            Case(x => x.Text.Contains("abc")),
            Case(x => x.Text.Contains("abc", StringComparison.OrdinalIgnoreCase), "ABC"),
            Case(x => x.Text.Equals("émile", StringComparison.OrdinalIgnoreCase), "Émile"),
            Case(x => string.Equals(x.Text, "émile", StringComparison.Ordinal)),
            Case(x => x.Text.ToLower() == "émile", "Émile"),
            Case(x => x.Text.ToUpperInvariant().StartsWith("ÉM"), "Émile"),
            Case(x => x.Text.Contains('5') == false && x.Text.Length == 3, "a_b", "axb", "ABC"),
        ];

    [TestCaseSource(nameof(Examples))]
    public async Task Text_matches_as_it_does_in_csharp(Expression<Func<Specimen, bool>> predicate, string[] expected)
    {
        await Save("50% 500 a_b axb ABC Émile".Split(' ').Select(text => new Specimen { Text = text }));

        Assert.That(await Query(all => all.Where(predicate).Select(x => x.Text)), Is.EquivalentTo(expected));
    }

    [Test]
    public async Task Random_text_matches_the_same_rows_as_objects_do()
    {
        var rows = Words.Draw(150).Select(text => new Specimen { Text = text }).ToList();
        await Save(rows);

        foreach (var part in Words.Select(word => word[..Math.Min(2, word.Length)]).Draw(25, seed: 7))
        {
            foreach (var comparison in new[] { StringComparison.Ordinal, StringComparison.OrdinalIgnoreCase })
            {
                Expression<Func<Specimen, bool>>[] predicates =
                [
                    x => x.Text.Contains(part, comparison),
                    x => x.Text.StartsWith(part, comparison),
                    x => !x.Text.EndsWith(part, comparison),
                    x => x.Text.Equals(part, comparison),
                    x => part.Contains(x.Text, comparison),
                ];
                foreach (var predicate in predicates)
                {
                    var expected = rows.Where(predicate.Compile()).Select(x => x.Id);
                    Assert.That(
                        await Query(all => all.Where(predicate).Select(x => x.Id)),
                        Is.EquivalentTo(expected),
                        $"{predicate} '{part}' {comparison}"
                    );
                }
            }
        }
    }

    [Test]
    public async Task A_match_can_be_selected()
    {
        await Save(new Specimen { Text = "a_b" }, new Specimen { Text = "axb" });

        Assert.That(
            await Query(all => all.OrderBy(x => x.Id).Select(x => x.Text.Contains("_"))),
            Is.EqualTo([true, false])
        );
    }

    private static TestCaseData Case(Expression<Func<Specimen, bool>> predicate, params string[] expected) =>
        new TestCaseData(predicate, expected).SetArgDisplayNames(predicate.Body.ToString());
}
