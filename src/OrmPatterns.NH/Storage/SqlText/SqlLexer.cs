namespace OrmPatterns.NH.Storage.SqlText;

internal enum TokenKind
{
    None,
    Word,
    QuotedName,
    Parameter,
    String,
    Number,
    Symbol,
}

/// <summary>One token. The text of a name is without its quotes, and that of a parameter without its prefix.</summary>
internal readonly record struct SqlToken(TokenKind Kind, int Start, int End, string Text)
{
    public bool IsName => Kind is TokenKind.Word or TokenKind.QuotedName;

    public bool Is(string text) =>
        Kind is TokenKind.Word or TokenKind.Symbol && Text.Equals(text, StringComparison.OrdinalIgnoreCase);

    public bool IsAny(params ReadOnlySpan<string> texts)
    {
        foreach (var text in texts)
        {
            if (Is(text))
            {
                return true;
            }
        }

        return false;
    }
}

/// <summary>The tokens of a statement. An index outside the statement gives an empty token, which spares callers the checks.</summary>
internal sealed class SqlTokens(List<SqlToken> tokens)
{
    public int Count => tokens.Count;

    public SqlToken this[int index] => (uint)index < (uint)tokens.Count ? tokens[index] : default;
}

/// <summary>Splits SQL into tokens, and drops its comments. It never fails: what it does not know is a symbol.</summary>
internal static class SqlLexer
{
    public static SqlTokens Split(string sql)
    {
        var tokens = new List<SqlToken>();
        var at = 0;
        while (at < sql.Length)
        {
            var rest = sql.AsSpan(at);
            if (char.IsWhiteSpace(rest[0]))
            {
                at++;
            }
            else if (rest.StartsWith("--"))
            {
                at = After(sql, "\n", at);
            }
            else if (rest.StartsWith("/*"))
            {
                at = CommentEnd(sql, at);
            }
            else
            {
                tokens.Add(Read(sql, at));
                at = tokens[^1].End;
            }
        }

        return new SqlTokens(tokens);
    }

    private static SqlToken Read(string sql, int start)
    {
        var first = sql[start];
        var second = start + 1 < sql.Length ? sql[start + 1] : '\0';
        if (first is 'E' or 'e' && second == '\'')
        {
            return ReadEscaped(sql, start);
        }

        if (first == '$' && ReadDollarQuoted(sql, start) is { } quoted)
        {
            return quoted;
        }

        if (first is '\'' or '"' or '`')
        {
            var end = start;
            do
            {
                end = After(sql, first.ToString(), end + 1);
            } while (end < sql.Length && sql[end] == first);

            var kind = first == '\'' ? TokenKind.String : TokenKind.QuotedName;
            return new SqlToken(kind, start, end, sql[(start + 1)..Math.Max(start + 1, end - 1)]);
        }

        // After a name or a parenthesis, a bracket is an array subscript, and quotes no name.
        if (
            first == '['
            && char.IsLetter(second)
            && (start == 0 || !(IsWordPart(sql[start - 1]) || sql[start - 1] is ')' or ']' or '"'))
        )
        {
            var end = After(sql, "]", start);
            return new SqlToken(TokenKind.QuotedName, start, end, sql[(start + 1)..Math.Max(start + 1, end - 1)]);
        }

        if (first is '@' or ':' or '$' && IsWordPart(second))
        {
            var end = WordEnd(sql, start + 1);
            return new SqlToken(TokenKind.Parameter, start, end, sql[(start + 1)..end]);
        }

        if (IsWordPart(first))
        {
            var end = WordEnd(sql, start);
            return new SqlToken(
                char.IsAsciiDigit(first) ? TokenKind.Number : TokenKind.Word,
                start,
                end,
                sql[start..end]
            );
        }

        var length = (first, second) is ('<' or '>' or '!', '=') or ('<', '>') or (':', ':') or ('|', '|') ? 2 : 1;
        return new SqlToken(TokenKind.Symbol, start, start + length, sql.Substring(start, length));
    }

    /// <summary>PostgreSQL's <c>E'it\'s'</c>, in which a backslash escapes.</summary>
    private static SqlToken ReadEscaped(string sql, int start)
    {
        var at = start + 2;
        while (at < sql.Length)
        {
            if (sql[at] != '\'')
            {
                at += sql[at] == '\\' ? 2 : 1;
                continue;
            }

            // The string goes on after a doubled quote, and after a quote that opens again on a later line.
            var rest = sql.AsSpan(at + 1).TrimStart();
            if (!rest.StartsWith('\''))
            {
                break;
            }

            at = sql.Length - rest.Length + 1;
        }

        at = Math.Min(at, sql.Length);
        return new SqlToken(TokenKind.String, start, Math.Min(at + 1, sql.Length), sql[(start + 2)..at]);
    }

    /// <summary>Reads PostgreSQL's <c>$tag$text$tag$</c>. Returns null if the dollar sign starts a parameter.</summary>
    private static SqlToken? ReadDollarQuoted(string sql, int start)
    {
        var at = start + 1;
        while (at < sql.Length && IsWordPart(sql[at]))
        {
            at++;
        }

        if (at == sql.Length || sql[at] != '$' || char.IsAsciiDigit(sql[start + 1]))
        {
            return null;
        }

        var tag = sql[start..(at + 1)];
        var end = After(sql, tag, at + 1);
        return new SqlToken(TokenKind.String, start, end, sql[(at + 1)..Math.Max(at + 1, end - tag.Length)]);
    }

    /// <summary>
    /// Finds the end of a block comment. Comments nest in PostgreSQL but not in SQLite, so one whose nesting never
    /// closes ends at the first terminator.
    /// </summary>
    private static int CommentEnd(string sql, int start)
    {
        var depth = 0;
        for (var at = start; at < sql.Length - 1; at++)
        {
            var pair = sql.AsSpan(at, 2);
            if (pair is not ("/*" or "*/"))
            {
                continue;
            }

            depth += pair is "/*" ? 1 : -1;
            at++;
            if (depth == 0)
            {
                return at + 1;
            }
        }

        return After(sql, "*/", start + 2);
    }

    // Both databases take every character beyond ASCII for a letter.
    private static bool IsWordPart(char c) =>
        char.IsAsciiLetterOrDigit(c) || c == '_' || (!char.IsAscii(c) && !char.IsWhiteSpace(c));

    private static int WordEnd(string sql, int at)
    {
        while (at < sql.Length && (IsWordPart(sql[at]) || sql[at] == '$'))
        {
            at++;
        }

        return at;
    }

    private static int After(string sql, string terminator, int from)
    {
        var found = sql.IndexOf(terminator, from, StringComparison.Ordinal);
        return found < 0 ? sql.Length : found + terminator.Length;
    }
}
