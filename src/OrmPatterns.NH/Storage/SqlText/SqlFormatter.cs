using System.Text;

namespace OrmPatterns.NH.Storage.SqlText;

/// <summary>Lays a statement out for a person: a line for each clause, subqueries indented, and without generated column aliases.</summary>
internal static class SqlFormatter
{
    private const int LineLength = 110;

    /// <summary>
    /// Joins a statement of several lines into one. Its comments are dropped, since a line comment would swallow the
    /// rest.
    /// </summary>
    public static string OnOneLine(string sql)
    {
        if (!sql.AsSpan().ContainsAnyInRange('\0', '\u001F'))
        {
            return sql;
        }

        var tokens = SqlLexer.Split(sql);
        var line = new StringBuilder(sql.Length);
        for (var i = 0; i < tokens.Count; i++)
        {
            if (i > 0 && tokens[i - 1].End < tokens[i].Start)
            {
                line.Append(' ');
            }

            line.Append(sql, tokens[i].Start, tokens[i].End - tokens[i].Start);
        }

        return Inert(line.ToString());
    }

    /// <summary>The formatted text in pieces, for a caller that colours them. Space is of the kind <c>None</c>.</summary>
    public static IEnumerable<(TokenKind Kind, string Text)> Pieces(string sql)
    {
        var tokens = SqlLexer.Split(sql);
        var opensQuery = new Stack<bool>();
        var level = 0;
        var column = 0;
        for (var i = 0; i < tokens.Count; i++)
        {
            if (IsGeneratedAlias(tokens, i))
            {
                i++;
                continue;
            }

            var token = tokens[i];
            var text = sql[tokens[i].Start..tokens[i].End];
            var isInClause = !opensQuery.TryPeek(out var isQuery) || isQuery;
            var overflows = column + text.Length > LineLength;
            if (IndentBefore(tokens, i, level, isInClause, overflows) is { } indent)
            {
                column = indent;
                yield return (TokenKind.None, Environment.NewLine + new string(' ', indent));
            }
            else if (i > 0 && (tokens[i - 1].End < token.Start || tokens[i - 1].Is(",")) && !token.IsAny(",", ")"))
            {
                column++;
                yield return (TokenKind.None, " ");
            }

            if (token.Is("("))
            {
                opensQuery.Push(tokens[i + 1].Is("select"));
                level += opensQuery.Peek() ? 1 : 0;
            }
            else if (token.Is(")") && opensQuery.TryPop(out var closed) && closed)
            {
                level--;
            }

            column += text.Length;
            yield return (token.Kind, text);
        }
    }

    /// <summary>Escapes line breaks, and the characters that a terminal would obey or that would reorder the text.</summary>
    public static string Inert(string text)
    {
        var inert = new StringBuilder(text.Length);
        foreach (var c in text)
        {
            if (char.IsControl(c) || c is (>= '\u2028' and <= '\u202E') or (>= '\u2066' and <= '\u2069'))
            {
                inert.Append(c == '\n' ? @"\n" : $@"\u{(int)c:X4}");
            }
            else
            {
                inert.Append(c);
            }
        }

        return inert.ToString();
    }

    /// <summary>The formatted statement for a terminal, with each line indented.</summary>
    public static string Indented(string sql, string indent) =>
        indent
        + string.Concat(
            Pieces(sql)
                .Select(piece =>
                    piece.Kind == TokenKind.None
                        ? piece.Text.Replace("\n", "\n" + indent, StringComparison.Ordinal)
                        : Inert(piece.Text)
                )
        );

    /// <summary>The indent of the line that a token starts, or null if the token continues the current line.</summary>
    private static int? IndentBefore(SqlTokens tokens, int at, int level, bool isInClause, bool overflows)
    {
        if (at == 0)
        {
            return null;
        }

        var clauseIndent = level * 4;
        if (isInClause && StartsClause(tokens, at))
        {
            return clauseIndent;
        }

        var isConnective = tokens[at].IsAny("and", "or");
        if (isInClause && isConnective && !tokens[at - 2].Is("between"))
        {
            return clauseIndent + 2;
        }

        return overflows && (isConnective || tokens[at - 1].Is(",")) ? clauseIndent + 4 : null;
    }

    private static bool IsGeneratedAlias(SqlTokens tokens, int at) =>
        tokens[at].Is("as")
        && tokens[at + 1] is { Kind: TokenKind.Word, Text: [.., >= '0' and <= '9' or '_', '_'] }
        && tokens[at + 2].IsAny(",", "from");

    private static bool StartsClause(SqlTokens tokens, int at) =>
        !tokens[at - 1].Is(".")
        && tokens[at] switch
        {
            var word when word.Is("from") => !tokens[at - 1].IsAny("delete", "distinct"),
            var word when word.Is("join") => !tokens[at - 1].IsAny("left", "right", "inner", "outer", "cross", "full"),
            var word when word.IsAny("left", "right") => !tokens[at + 1].Is("("),
            var word => word.IsAny(
                "select",
                "where",
                "inner",
                "cross",
                "full",
                "group",
                "having",
                "order",
                "limit",
                "union",
                "values",
                "set",
                "returning"
            ),
        };
}
