using System.Text.RegularExpressions;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>Turns a delete by a set of composite keys into a join, which spares the server from making the keys distinct first.</summary>
internal static partial class JoinedDelete
{
    public static string Rewrite(string sql) =>
        ByKeysAlone()
            .Replace(sql, delete =>
            {
                var keys = string.Join(
                    ", ",
                    delete
                        .Groups["arrays"]
                        .Value.Split(',')
                        .Select((_, column) => FormattableString.Invariant($"key{column}_"))
                );
                return $"{delete.Groups["table"]} using {delete.Groups["arrays"]} keys_ ({keys}) where {delete.Groups["columns"]} = ({keys})";
            });

    [GeneratedRegex(
        @"^(?<table>delete from \S+) where \((?<columns>\([^()]+\)) in \(select \* from (?<arrays>unnest\([^()]+\))\)\)$"
    )]
    private static partial Regex ByKeysAlone();
}
