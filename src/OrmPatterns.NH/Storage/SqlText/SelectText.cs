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
            depth +=
                _tokens[i].Is("(") ? 1
                : _tokens[i].Is(")") ? -1
                : 0;
            if (depth == 0 && !_tokens[i - 1].Is("."))
            {
                _outermost.Add(i);
            }
        }
    }

    /// <summary>The number of items in the select list.</summary>
    public int Width => _outermost.Count(i => i > Find("select") && (From < 0 || i < From) && _tokens[i].Is(",")) + 1;

    /// <summary>Sort keys that leave no ties.</summary>
    public string[] AllColumns =>
        [.. Enumerable.Range(1, Width).Select(place => FormattableString.Invariant($"{place} nulls first"))];

    public bool HasStar =>
        _outermost.Exists(i => i < From && _tokens[i].IsAny("select", "distinct", ",", ".") && _tokens[i + 1].Is("*"));

    public bool HasLimit => Find("limit", "offset") >= 0;

    public bool ReturnsRows =>
        Find("returning") >= 0
        || _tokens[Find("select", "values", "insert", "update", "delete", "merge", "replace")]
            .IsAny("select", "values");

    /// <summary>Without a semicolon or comment at its end, which would swallow what is added.</summary>
    public string Trimmed =>
        _tokens[_tokens.Count - (_tokens[_tokens.Count - 1].Is(";") ? 2 : 1)].End is var end
        && _sql.AsSpan(end).IsWhiteSpace()
            ? _sql
            : _sql[..end];

    private int From => _outermost.FirstOrDefault(i => _tokens[i].Is("from") && !_tokens[i - 1].Is("distinct"), -1);

    public static string Count(string sql) => $"select count(*) from ({sql}) counted";

    /// <summary>With a last column that holds the number of rows before the limit. Null where a window would count other rows.</summary>
    public string? WithTotal() =>
        From < 0 || _tokens[Find("select") + 1].Is("distinct") || Find("union", "intersect", "except") >= 0
            ? null
            : _sql.Insert(_tokens[From - 1].End, ", count(*) over () as total_count_");

    /// <summary>With further sort keys after those that it has.</summary>
    public string ThenBy(IReadOnlyList<string> keys)
    {
        var end = Find("limit", "offset") is >= 0 and var limit ? limit : _tokens.Count;
        return keys.Count == 0
            ? _sql
            : _sql.Insert(
                _tokens[end - 1].End,
                $"{(Find("order") >= 0 ? "," : " order by")} {string.Join(", ", keys)}"
            );
    }

    /// <summary>The expression that selects a column, as in <c>t0_.name</c>, or null.</summary>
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

    private int Find(params string[] words) => _outermost.FirstOrDefault(i => _tokens[i].IsAny(words), -1);
}
