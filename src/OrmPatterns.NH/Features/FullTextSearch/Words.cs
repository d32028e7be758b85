using System.Globalization;
using System.Text;

namespace OrmPatterns.NH.Features.FullTextSearch;

/// <summary>Splits text into words without case or accents. The result is stored, so a change here is a new format.</summary>
internal static class Words
{
    private const int MaxLength = 64;

    public static IEnumerable<string> Of(string text)
    {
        // A lone surrogate comes out as a replacement character, and so is no reason for an error.
        var whole = string.Concat(
            text.EnumerateRunes().Select(rune => Rune.IsLetterOrDigit(rune) || IsMark(rune) ? rune.ToString() : " ")
        );
        var folded = new StringBuilder();
        foreach (var decomposed in whole.Normalize(NormalizationForm.FormKD).EnumerateRunes())
        {
            var rune = Rune.ToLowerInvariant(Rune.ToUpperInvariant(decomposed));
            folded.Append(
                rune.Value switch
                {
                    >= 0x300 and <= 0x36F => "",
                    'ß' => "ss",
                    'æ' => "ae",
                    'œ' => "oe",
                    'ø' => "o",
                    'ł' => "l",
                    'đ' => "d",
                    'ı' => "i",
                    _ => Rune.IsLetterOrDigit(rune) || IsMark(rune) ? rune.ToString() : " ",
                }
            );
        }

        return folded
            .ToString()
            .Split(' ', StringSplitOptions.RemoveEmptyEntries)
            .Select(word => word.Length <= MaxLength ? word : string.Concat(word.EnumerateRunes().Take(MaxLength)));
    }

    // In many scripts the combining marks are vowels, and belong to the word.
    private static bool IsMark(Rune rune) =>
        Rune.GetUnicodeCategory(rune) is UnicodeCategory.NonSpacingMark or UnicodeCategory.SpacingCombiningMark;
}
