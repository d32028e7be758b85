using System.Text.RegularExpressions;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>Turns a delete by a set of composite keys into a join, which spares the server from making the keys distinct first.</summary>
internal static partial class JoinedDelete
{
    public static string Rewrite(string sql) => ByKeysAlone().Replace(sql, AsJoin);

    private static string AsJoin(Match delete)
    {
        var arrays = delete.Groups["arrays"].Value;
        var keyNames = arrays.Split(',').Select((_, column) => FormattableString.Invariant($"key{column}_"));
        var keys = string.Join(", ", keyNames);
        return $"{delete.Groups["table"]} using {arrays} keys_ ({keys}) where {delete.Groups["columns"]} = ({keys})";
    }

    [GeneratedRegex(
        @"^(?<table>delete from \S+) where \((?<columns>\([^()]+\)) in \(select \* from (?<arrays>unnest\([^()]+\))\)\)$"
    )]
    private static partial Regex ByKeysAlone();
}
