using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Storage.ValueConversion;

/// <summary>Tells the selects that give the same inside and outside a read-committed transaction, and leave nothing in it.</summary>
internal static class PlainReads
{
    private static readonly HashSet<string> HarmlessFunctions = new(StringComparer.OrdinalIgnoreCase)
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
        if (!tokens[0].Is("select"))
        {
            return false;
        }

        for (var i = 0; i < tokens.Count; i++)
        {
            var startsOther = tokens[i].Is(";") && i + 1 < tokens.Count && !tokens[i + 1].Is("select");
            if (startsOther || DependsOnTransaction(tokens[i]) || CallsUnknownFunction(tokens, i))
            {
                return false;
            }
        }

        return true;
    }

    private static bool DependsOnTransaction(SqlToken token) =>
        token.IsAny("into", "for", "current_timestamp", "current_time", "current_date", "localtime", "localtimestamp");

    private static bool CallsUnknownFunction(SqlTokens tokens, int at)
    {
        var name = tokens[at];
        if (!name.IsName || !tokens[at + 1].Is("("))
        {
            return false;
        }

        var isKnown = HarmlessFunctions.Contains(name.Text) || SqlOutline.IsKeyword(name.Text);
        return !isKnown || tokens[at - 1].Is(".");
    }
}
