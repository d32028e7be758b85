namespace OrmPatterns.NH.Querying;

/// <summary>How tightly a piece of SQL binds, the loosest first.</summary>
internal enum Precedence
{
    Or,
    And,
    Comparison,
    Operator,
    Atom,
}

/// <summary>An expression as it has been written.</summary>
/// <param name="Text">Its SQL.</param>
/// <param name="Precedence">Says where it needs parentheses.</param>
/// <param name="Column">The mapped column whose values it shows, if it computes nothing.</param>
/// <param name="IsConverted">Whether it turns that column's stored format into the database's base format.</param>
internal readonly record struct SqlSnippet(
    string Text,
    Precedence Precedence,
    StoredColumn? Column = null,
    bool IsConverted = false
)
{
    /// <summary>Makes a snippet of SQL that is known only as text.</summary>
    public static SqlSnippet Of(string text, Precedence unlessEnclosed) =>
        new(text, IsEnclosed(text) ? Precedence.Atom : unlessEnclosed);

    /// <summary>The text, in parentheses unless it binds at least so tightly.</summary>
    public string As(Precedence least) => Precedence >= least ? Text : $"({Text})";

    /// <summary>Whether it is one name, one call, or all in parentheses.</summary>
    private static bool IsEnclosed(string text)
    {
        var depth = 0;
        char? openQuote = null;
        foreach (var c in text)
        {
            if (openQuote is not null)
            {
                openQuote = c == openQuote ? null : openQuote;
            }
            else if (c is '\'' or '"')
            {
                openQuote = c;
            }
            else if (c is '(' or ')')
            {
                depth += c == '(' ? 1 : -1;
            }
            else if (depth == 0 && !char.IsLetterOrDigit(c) && c is not ('_' or '.'))
            {
                return false;
            }
        }

        return true;
    }
}
