using System.Text;
using System.Text.RegularExpressions;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Storage.ValueConversion;

/// <summary>
/// An update or delete by query over several tables first copies ids to a temporary table. NHibernate leaves the id in its
/// condition without an alias, which is ambiguous where the tables name it alike, and misplaces the commas in that table.
/// </summary>
internal static partial class IdSelection
{
    public static string Mend(string sql)
    {
        if (sql.StartsWith("create ", StringComparison.Ordinal) && sql.Contains("HT_", StringComparison.Ordinal))
        {
            return MissingComma().Replace(sql.Replace(",  not null", " not null", StringComparison.Ordinal), "$0, ");
        }

        if (
            !sql.StartsWith("insert into HT_", StringComparison.Ordinal)
            && !sql.StartsWith("insert into \"HT_", StringComparison.Ordinal)
        )
        {
            return sql;
        }

        var outline = new SqlOutline(sql);
        var tokens = outline.Tokens;
        var all = Enumerable.Range(0, outline.Tokens.Count).ToList();
        var select = all.Find(i => tokens[i].Is("select"));
        var from = all.Find(i => tokens[i].Is("from"));
        var keys = all.FindAll(i => i > select && i < from && tokens[i - 1].Is("."));
        var text = new StringBuilder(sql);
        foreach (
            var at in all.Where(i =>
                    i > from
                    && outline.PlaceOf(i).Scope == outline.PlaceOf(select).Scope
                    && outline.PlaceOf(i).Clause == Clause.Other
                )
                .Reverse()
        )
        {
            if (
                tokens[at].IsName
                && !tokens[at - 1].Is(".")
                && !tokens[at + 1].IsAny(".", "(")
                && keys.Exists(key => tokens[key].Text == tokens[at].Text)
            )
            {
                text.Insert(tokens[at].Start, $"{tokens[keys[0] - 2].Text}.");
            }
        }

        return text.ToString();
    }

    [GeneratedRegex(@" not null(?=[\w""])")]
    private static partial Regex MissingComma();
}
