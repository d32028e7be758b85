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

        return QualifyIds(sql);
    }

    private static string QualifyIds(string sql)
    {
        var outline = new SqlOutline(sql);
        var tokens = outline.Tokens;
        var indexes = Enumerable.Range(0, tokens.Count).ToList();
        var select = indexes.Find(i => tokens[i].Is("select"));
        var from = indexes.Find(i => tokens[i].Is("from"));
        var keys = indexes.FindAll(i => i > select && i < from && tokens[i - 1].Is("."));
        var text = new StringBuilder(sql);
        for (var at = tokens.Count - 1; at > from; at--)
        {
            var token = tokens[at];
            var place = outline.PlaceOf(at);
            var isInCondition = place.Scope == outline.PlaceOf(select).Scope && place.Clause == Clause.Other;
            var isUnqualified = token.IsName && !tokens[at - 1].Is(".") && !tokens[at + 1].IsAny(".", "(");
            if (isInCondition && isUnqualified && keys.Exists(key => tokens[key].Text == token.Text))
            {
                text.Insert(token.Start, $"{tokens[keys[0] - 2].Text}.");
            }
        }

        return text.ToString();
    }

    [GeneratedRegex(@" not null(?=[\w""])")]
    private static partial Regex MissingComma();
}
