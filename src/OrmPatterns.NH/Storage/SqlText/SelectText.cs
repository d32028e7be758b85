namespace OrmPatterns.NH.Storage.SqlText;

/// <summary>Adds to a finished SELECT what HQL cannot say. It works alike on generated and on hand-written SQL.</summary>
internal sealed class SelectText
{
    private readonly string _sql;
    private readonly SqlTokens _tokens;
    private readonly List<int> _outermost = [];

    public SelectText(string sql)
    {
        _sql = sql;
        _tokens = SqlLexer.Split(sql);
        var depth = 0;
        for (var i = 0; i < _tokens.Count; i++)
        {
            if (_tokens[i].Is("("))
            {
                depth++;
            }
            else if (_tokens[i].Is(")"))
            {
                depth--;
            }

            if (depth == 0 && !_tokens[i - 1].IsAny(".", "as"))
            {
                _outermost.Add(i);
            }
        }
    }

    /// <summary>The number of items in the select list.</summary>
    public int Width =>
        EnclosedOperand?.Width
        ?? _outermost.Count(i => i > Find("select") && (From < 0 || i < From) && _tokens[i].Is(",")) + 1;

    /// <summary>Sort keys that leave no ties.</summary>
    public string[] AllColumns =>
        [.. Enumerable.Range(1, Width).Select(place => FormattableString.Invariant($"{place} nulls first"))];

    public bool HasStar =>
        EnclosedOperand?.HasStar
        ?? _outermost.Exists(i =>
            i < From && _tokens[i].IsAny("select", "distinct", ",", ".") && _tokens[i + 1].Is("*")
        );

    public bool HasLimit => _outermost.Exists(StartsLimit);

    /// <summary>Whether HQL has a limit, for which it has words of its own.</summary>
    public bool HasHqlLimit =>
        _outermost.Exists(i =>
            _tokens[i].IsAny("take", "skip")
            && i >= _tokens.Count - 4
            && _tokens[i + 1].Kind is TokenKind.Number or TokenKind.Parameter
        );

    public bool IsGrouped => _outermost.Exists(i => _tokens[i].Is("group") && _tokens[i + 1].Is("by"));

    public bool ReturnsRows =>
        Find("returning") >= 0
        || _tokens[Find("select", "values", "insert", "update", "delete", "merge", "replace")]
            .IsAny("select", "values");

    /// <summary>The SQL without a final semicolon or comment, which would swallow text that is appended.</summary>
    public string Trimmed
    {
        get
        {
            var last = _tokens.Count - 1;
            var end = _tokens[last].Is(";") ? _tokens[last - 1].End : _tokens[last].End;
            return _sql.AsSpan(end).IsWhiteSpace() ? _sql : _sql[..end];
        }
    }

    /// <summary>The index of the token that ends the select list, or -1.</summary>
    public int From => _outermost.FirstOrDefault(i => _tokens[i].Is("from") && !_tokens[i - 1].Is("distinct"), -1);

    /// <summary>The last select of a set operation whose selects are all in parentheses.</summary>
    private SelectText? EnclosedOperand
    {
        get
        {
            var operation = _outermost.LastOrDefault(i => _tokens[i].IsAny("union", "intersect", "except"), -1);
            if (operation < 0 || Find("select") >= 0)
            {
                return null;
            }

            var open = _tokens[operation + 1].Is("(") ? operation + 1 : operation + 2;
            var close = _outermost.Find(i => i > open);
            return close > open ? new SelectText(_sql[_tokens[open].End.._tokens[close].Start]) : null;
        }
    }

    /// <summary>A statement that counts the rows before the limit.</summary>
    public string Count() => CountFrom(0);

    /// <summary>
    /// Adds a last column with the number of rows before the limit. It is a subquery, since a window function would
    /// read every column of every row. Returns null for a set operation, which has several select lists.
    /// </summary>
    public string? WithTotal()
    {
        if (From < 0 || Find("union", "intersect", "except") >= 0)
        {
            return null;
        }

        // A WITH clause is not repeated, since the subquery can read its tables.
        return _sql.Insert(_tokens[From - 1].End, $", ({CountFrom(Find("select"))}) as total_count_");
    }

    /// <summary>Appends sort keys to the ORDER BY clause, which is added if there is none.</summary>
    public string ThenBy(IReadOnlyList<string> keys)
    {
        if (keys.Count == 0)
        {
            return _sql;
        }

        var end = _outermost.FirstOrDefault(FollowsOrder, _tokens.Count);
        var prefix = Find("order") >= 0 ? "," : " order by";
        return _sql.Insert(_tokens[end - 1].End, $"{prefix} {string.Join(", ", keys)}");
    }

    /// <summary>The expression by which NHibernate's own SQL selects a column, as in <c>t0_.name</c>, or null.</summary>
    public string? Selected(string column)
    {
        for (var i = 0; i < From; i++)
        {
            if (_tokens[i - 1].Is(".") && _sql[_tokens[i].Start.._tokens[i].End] == column && _tokens[i + 1].Is("as"))
            {
                return _sql[_tokens[i - 2].Start.._tokens[i].End];
            }
        }

        return null;
    }

    /// <summary>How to sort by the column of the result that has this name, in SQL that a person wrote.</summary>
    public string Output(string column)
    {
        var name = column.Trim('"', '`', '[', ']');
        string? starred = null;
        foreach (var end in _outermost.Where(i => i == From || (i < From && _tokens[i].Is(","))))
        {
            var last = _tokens[end - 1];
            var table = _tokens[end - 2].Is(".") ? _sql[_tokens[end - 3].Start.._tokens[end - 2].End] : "";
            if (last.Is("*"))
            {
                starred ??= table + column;
            }
            else if (last.IsName && last.Text.Equals(name, StringComparison.OrdinalIgnoreCase))
            {
                return table + column;
            }
        }

        return starred ?? column;
    }

    /// <summary>The alias of a table in the outermost FROM, or else of the first table there.</summary>
    public string? AliasOf(string table)
    {
        var aliases = _outermost
            .Where(i =>
                i > From
                && _tokens[i].Kind == TokenKind.Word
                && _tokens[i].Text.EndsWith('_')
                && !_tokens[i + 1].Is(".")
            )
            .ToList();
        var named = aliases.Where(i =>
            _sql.AsSpan(0, _tokens[i - 1].End).EndsWith($" {table}", StringComparison.Ordinal)
        );
        return named.Concat(aliases).Select(i => _tokens[i].Text).FirstOrDefault();
    }

    private string CountFrom(int first)
    {
        var tail = _outermost.FirstOrDefault(i => StartsOrder(i) || FollowsOrder(i), _tokens.Count);
        return $"select count(*) from ({_sql[_tokens[first].Start.._tokens[tail - 1].End]}) counted";
    }

    private bool StartsLimit(int index) =>
        _tokens[index].IsAny("limit", "offset")
        || (_tokens[index].Is("fetch") && _tokens[index + 1].IsAny("first", "next"));

    private bool StartsOrder(int index) => _tokens[index].Is("order") && _tokens[index + 1].Is("by");

    /// <summary>Whether the token starts a limit or a lock.</summary>
    private bool FollowsOrder(int index) =>
        StartsLimit(index) || (_tokens[index].Is("for") && _tokens[index + 1].IsAny("update", "share", "no", "key"));

    /// <summary>The index of the first of these words outside all parentheses, or -1.</summary>
    private int Find(params string[] words) => _outermost.FirstOrDefault(i => _tokens[i].IsAny(words), -1);
}
