using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Storage.ValueConversion;

/// <summary>Tells the selects that give the same inside and outside a read-committed transaction, and leave nothing in it.</summary>
internal static class PlainReads
{
    private static readonly HashSet<string> Harmless = new(StringComparer.OrdinalIgnoreCase)
    {
        "abs",
        "avg",
        "cast",
        "coalesce",
        "count",
        "extract",
        "length",
        "lower",
        "max",
        "min",
        "mod",
        "nullif",
        "over",
        "replace",
        "round",
        "row_number",
        "substr",
        "substring",
        "sum",
        "trim",
        "upper",
        SqlFunctions.InKeyList,
    };

    public static bool Is(SqlOutline outline)
    {
        var tokens = outline.Tokens;
        return tokens[0].Is("select")
            && Enumerable
                .Range(0, tokens.Count)
                .All(i =>
                    !tokens[i]
                        .IsAny(
                            "into",
                            "for",
                            ";",
                            "current_timestamp",
                            "current_time",
                            "current_date",
                            "localtime",
                            "localtimestamp"
                        )
                    && !(
                        tokens[i].IsName
                        && tokens[i + 1].Is("(")
                        && (
                            tokens[i - 1].Is(".")
                            || !(Harmless.Contains(tokens[i].Text) || SqlOutline.IsKeyword(tokens[i].Text))
                        )
                    )
                );
    }
}
