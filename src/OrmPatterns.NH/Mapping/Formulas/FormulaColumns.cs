using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Mapping;

/// <summary>Finds the names in a formula that are columns of its own table: those that stand alone where a value is expected.</summary>
/// <param name="tokens">The formula.</param>
/// <param name="mappedColumns">The mapped columns of the table, which may have others.</param>
/// <param name="isKnownWord">Whether the dialect has a keyword, type or function of that name.</param>
internal sealed class FormulaColumns(
    SqlTokens tokens,
    IReadOnlySet<string> mappedColumns,
    Func<string, bool> isKnownWord
)
{
    // A value may follow these.
    private static readonly HashSet<string> Keywords = Words(
        "all and any as asc between both by case collate cross desc distinct else escape except exists fetch for from full glob group "
            + "having ilike in inner intersect into is join lateral leading left like limit natural not offset on or order outer placing "
            + "right select similar some then to trailing union using values when where with"
    );

    // These are values themselves, or end one.
    private static readonly HashSet<string> Constants = Words(
        "null true false end current_date current_time current_timestamp current_user current_role current_schema session_user localtime localtimestamp"
    );

    // Neither database reserves these, so a table may have such a column.
    private static readonly HashSet<string> WindowWords = Words(
        "partition rows range groups unbounded current recursive materialized array"
    );

    // Dialects know these, but where a value stands alone outside any subquery, each can only be a column.
    private static readonly HashSet<string> CommonNames = Words(
        "year quarter month week day hour minute second date time timestamp count key language length level name number position size text type value"
    );

    private readonly HashSet<string> _declared = new(StringComparer.OrdinalIgnoreCase);
    private readonly Stack<Level> _outer = new();
    private Level _level = new(Function: default);

    /// <summary>Returns the token indexes of the columns.</summary>
    public HashSet<int> Find()
    {
        var candidates = new List<Candidate>();
        var expectsValue = true;
        for (var i = 0; i < tokens.Count; i++)
        {
            var token = tokens[i];
            if (!token.IsName)
            {
                Enter(i);
                expectsValue = token.Kind == TokenKind.Symbol && !token.IsAny(")", "]");
            }
            else if (token.Kind == TokenKind.Word && Keywords.Contains(token.Text) && !tokens[i - 1].Is("."))
            {
                Enter(i);
                expectsValue = true;
            }
            else
            {
                if (IsDeclaration(i, expectsValue))
                {
                    _declared.Add(token.Text);
                    _level.Aliases.Add(token.Text);
                }
                else if (expectsValue && IsValue(i) && !SortsByAlias(i))
                {
                    var select = _outer.Prepend(_level).FirstOrDefault(level => level.IsSelect);
                    candidates.Add(
                        new Candidate(
                            i,
                            _level,
                            select,
                            IsSelected: select is { HasFrom: false },
                            IsInFrom: select is { IsInFrom: true }
                        )
                    );
                }

                _level.HasTableFunction |= IsTable(i) && tokens[i + 1].Is("(") && !HasAliasAfterCall(i + 1);
                if (IsTable(i) && !HasAlias(i))
                {
                    _level.HasTableWithoutAlias = true;
                    _level.HasUnnamedTable |= !IsQualifier(token);
                }

                expectsValue =
                    (token.Is("zone") && tokens[i - 2].Is("at")) || (!expectsValue && token.IsAny("match", "regexp"));
            }
        }

        return [.. candidates.Where(IsOwnColumn).Select(candidate => candidate.At)];
    }

    private static HashSet<string> Words(string words) => new(words.Split(' '), StringComparer.OrdinalIgnoreCase);

    /// <summary>Follows the parentheses and clauses that the token opens or closes.</summary>
    private void Enter(int at)
    {
        var token = tokens[at];
        if (token.Is("("))
        {
            _outer.Push(_level);
            _level = new Level(tokens[at - 1])
            {
                IsInFrom = IsTable(at) && !tokens[at + 1].IsAny("select", "values", "with"),
            };
        }
        else if (token.Is(")") && _outer.Count > 0)
        {
            _level = _outer.Pop();
        }
        else if (token.Is("select"))
        {
            _level.IsSelect = true;
            _level.HasFrom = false;
            _level.IsInFrom = false;
        }
        else if (token.IsAny("from", "join"))
        {
            // FROM also stands in EXTRACT, SUBSTRING, TRIM and IS DISTINCT FROM.
            _level.IsInFrom |= token.Is("join") || (_level.IsSelect && !tokens[at - 1].Is("distinct"));
            _level.HasFrom |= _level.IsInFrom;
        }
        else if (token.IsAny("on", "where", "group", "order", "having", "limit"))
        {
            _level.IsInFrom = false;
            _level.IsInOrder = token.Is("order");
        }
    }

    /// <summary>A sort key that is only a name means the selected column of that name, if there is one.</summary>
    private bool SortsByAlias(int at) =>
        _level is { IsSelect: true, IsInOrder: true }
        && _level.Aliases.Contains(tokens[at].Text)
        && tokens[at - 1].IsAny("by", ",")
        && (tokens[at + 1].IsName || tokens[at + 1].IsAny(",", ")"));

    private bool HasAliasAfterCall(int open)
    {
        var at = open;
        for (var depth = 1; depth > 0 && at < tokens.Count; )
        {
            at++;
            depth += tokens[at].Is("(") ? 1 : 0;
            depth -= tokens[at].Is(")") ? 1 : 0;
        }

        return tokens[at + 1].Is("as") || (tokens[at + 1].IsName && !Keywords.Contains(tokens[at + 1].Text));
    }

    private bool IsTable(int at) => _level.IsInFrom && tokens[at - 1].IsAny("from", "join", ",", "(");

    private bool IsQualifier(SqlToken table) =>
        Enumerable
            .Range(0, tokens.Count)
            .Any(i => tokens[i + 1].Is(".") && table.Text.Equals(tokens[i].Text, StringComparison.OrdinalIgnoreCase));

    private bool HasAlias(int table)
    {
        var next = tokens[table + 1].Is(".") ? tokens[table + 3] : tokens[table + 1];
        return next.IsAny("as", "(") || (next.IsName && !Keywords.Contains(next.Text));
    }

    /// <summary>The name of a common table, or an alias.</summary>
    private bool IsDeclaration(int at, bool expectsValue)
    {
        var isAlias =
            (_level.IsSelect || _level.IsInFrom)
            && !(tokens[at].IsAny("filter", "over") && tokens[at + 1].Is("("))
            && (
                tokens[at - 1].Is("as")
                || (!expectsValue && !tokens[at + 1].IsName)
                || (!expectsValue && tokens[at + 1].Is("from"))
            );
        var listsColumns = _outer.Count > 0 && _level.Function.IsName && _declared.Contains(_level.Function.Text);
        return isAlias
            || listsColumns
            || (tokens[at - 1].IsAny("with", "recursive") && tokens[at + 1].IsAny("as", "("))
            || (tokens[at - 1].Is(",") && tokens[at + 1].Is("as") && tokens[at + 2].IsAny("(", "materialized", "not"));
    }

    private bool IsValue(int at)
    {
        var before = tokens[at - 1];
        var after = tokens[at + 1];
        var isTypeOrPart =
            before.IsAny("as", "::", "collate", "with", "fetch")
            || after.Kind == TokenKind.String
            || (_level.Function.Is("extract") && before.Is("("))
            || (tokens[at].IsAny("time", "timestamp") && after.IsAny("with", "without"))
            || (before.Is("to") && !tokens[at - 2].Is("similar"));
        var isNamedArgument = (after.Is("=") && tokens[at + 2].Is(">")) || (after.Is(":") && tokens[at + 2].Is("="));
        var placesNulls = tokens[at].Is("nulls") && after.IsAny("first", "last");
        var isConstant = tokens[at].Kind == TokenKind.Word && Constants.Contains(tokens[at].Text);
        return !(
            isTypeOrPart
            || isNamedArgument
            || placesNulls
            || isConstant
            || before.Is(".")
            || after.IsAny(".", "(")
            || IsTable(at)
            || _level.Function.Is("using")
        );
    }

    private bool IsOwnColumn(Candidate candidate)
    {
        var name = tokens[candidate.At];
        if (candidate.Select is null && CommonNames.Contains(name.Text))
        {
            return true;
        }

        if (candidate is { IsSelected: true, Select.HasUnnamedTable: true })
        {
            return false;
        }

        // A table function has columns such as "value", which no alias can qualify if the function has none.
        if (candidate is { IsInFrom: false, Select.HasTableFunction: true } && isKnownWord(name.Text))
        {
            return false;
        }

        var isKnown = name.Kind == TokenKind.Word && (isKnownWord(name.Text) || WindowWords.Contains(name.Text));
        if (!mappedColumns.Contains(name.Text))
        {
            return !isKnown && !_declared.Contains(name.Text);
        }

        // Without an alias to qualify it, such a name means the subquery's own column.
        return !(isKnown && candidate.Level.HasTableWithoutAlias);
    }

    /// <summary>A name where a value is expected, with the nearest select around it and the clause of that select.</summary>
    private sealed record Candidate(int At, Level Level, Level? Select, bool IsSelected, bool IsInFrom);

    /// <summary>A pair of parentheses, or the whole formula.</summary>
    private sealed record Level(SqlToken Function)
    {
        public bool IsSelect { get; set; }

        public bool IsInFrom { get; set; }

        public bool HasFrom { get; set; }

        public bool IsInOrder { get; set; }

        public HashSet<string> Aliases { get; } = new(StringComparer.OrdinalIgnoreCase);

        /// <summary>Whether it reads a table function without an alias.</summary>
        public bool HasTableFunction { get; set; }

        public bool HasTableWithoutAlias { get; set; }

        /// <summary>Whether it reads a table that no name is qualified with. What it selects is then that table's.</summary>
        public bool HasUnnamedTable { get; set; }
    }
}
