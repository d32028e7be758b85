namespace OrmPatterns.NH.Storage.SqlText;

/// <summary>As much of a statement's structure as is needed to tell what it does with each column.</summary>
internal sealed class SqlOutline
{
    private static readonly HashSet<string> Keywords = new(StringComparer.OrdinalIgnoreCase)
    {
        "all",
        "and",
        "any",
        "as",
        "between",
        "by",
        "case",
        "cross",
        "default",
        "distinct",
        "else",
        "except",
        "exists",
        "for",
        "from",
        "full",
        "group",
        "having",
        "in",
        "inner",
        "intersect",
        "join",
        "left",
        "like",
        "limit",
        "not",
        "offset",
        "on",
        "or",
        "order",
        "returning",
        "right",
        "select",
        "set",
        "some",
        "then",
        "union",
        "using",
        "values",
        "when",
        "where",
    };

    private readonly Place[] _places;
    private readonly List<(int At, string Table)> _targets = [];
    private bool? _hasGeneratedColumnNames;

    public SqlOutline(string sql)
    {
        Tokens = SqlLexer.Split(sql);
        _places = new Place[Tokens.Count];
        Walk();
    }

    public SqlTokens Tokens { get; }

    /// <summary>Whether it is a select that names a column as NHibernate names all of its own, such as <c>id1_0_</c>.</summary>
    public bool HasGeneratedColumnNames =>
        _hasGeneratedColumnNames ??=
            Kind == StatementKind.Select
            && Enumerable
                .Range(1, Tokens.Count)
                .Any(i => Tokens[i - 1].Is("as") && Tokens[i].Text is [.., >= '0' and <= '9', '_']);

    /// <summary>What the statement does. Of several statements in one text, the first that is not a select counts.</summary>
    public StatementKind Kind { get; private set; }

    public List<string> Tables { get; } = [];

    /// <summary>The selects of each common table expression. One that renames its columns has none.</summary>
    public Dictionary<string, List<Scope>> CommonTables { get; } = new(StringComparer.OrdinalIgnoreCase);

    public static bool IsKeyword(string word) => Keywords.Contains(word);

    public Place PlaceOf(int token) => _places[token];

    /// <summary>The table that the insert, update or delete around this token writes to.</summary>
    public string? TargetAt(int token) => _targets.FindLast(target => target.At <= token).Table;

    private void Walk()
    {
        var outer = new Stack<Place>();
        var parentheses = new Stack<(int Start, List<Scope> Selects)>();
        var place = default(Place) with { Scope = new Scope(outer: null) };
        for (var i = 0; i < Tokens.Count; i++)
        {
            var token = Tokens[i];
            var previous = Tokens[i - 1];
            UpdateKind(i);
            if (token.Is("("))
            {
                outer.Push(place);
                parentheses.Push((i, []));
                var isCall =
                    previous.Kind == TokenKind.Word
                    && !Keywords.Contains(previous.Text)
                    && place.Clause != Clause.InsertColumns;

                // These pass a value on, so what counts is the function around them.
                var passesOn = place.Function is not null && previous.IsAny("min", "max", "coalesce");
                if (isCall && !passesOn)
                {
                    place = place with { Function = previous.Text };
                }
            }
            else if (token.Is(")") && outer.Count > 0)
            {
                place = outer.Pop();
                var (start, selects) = parentheses.Pop();
                ReadSubquery(start, end: i, selects, place);
            }
            else if (token.Is("select"))
            {
                var scope = outer.TryPeek(out var around)
                    ? new Scope(around.Scope) { IsDerived = around.Clause == Clause.From }
                    : new Scope(outer: null);
                place = new Place(
                    scope,
                    Clause.Select,
                    outer.Count > 0 || Kind != StatementKind.Select,
                    Function: null
                );
                if (parentheses.TryPeek(out var open))
                {
                    open.Selects.Add(scope);
                }
            }
            else if (place.Clause == Clause.Select && place.Function is null && NamesExpression(i))
            {
                place.Scope.ComputedNames.Add(token.Text);
            }
            else if (token.Is(";"))
            {
                place = default(Place) with { Scope = new Scope(outer: null) };
            }
            else if (
                place.Function is null
                && !previous.Is(".")
                && ClauseOpenedBy(token, previous, place.Clause) is { } clause
            )
            {
                place = place with { Clause = clause };
                if (clause is Clause.From or Clause.InsertColumns)
                {
                    ReadTable(i + 1, place.Scope);
                }
            }

            _places[i] = place;
        }
    }

    private static Clause? ClauseOpenedBy(SqlToken token, SqlToken previous, Clause current) =>
        token switch
        {
            _ when token.Is("from") && !previous.Is("distinct") => Clause.From,
            _ when token.Is("join") || (token.Is(",") && current == Clause.From) => Clause.From,
            _ when token.Is("update") && !previous.IsAny("for", "do", "key") => Clause.From,
            _ when token.Is("into") || (token.Is("copy") && previous.Kind == TokenKind.None) => Clause.InsertColumns,
            _ when token.Is("set") => Clause.Set,
            _ when token.Is("by") => Clause.Ordering,
            _ when token.Is("returning") => Clause.Select,
            _ when token.IsAny("where", "on", "having", "values", "limit") => Clause.Other,
            _ => null,
        };

    /// <summary>Whether the token is the alias of something other than the column of that name.</summary>
    private bool NamesExpression(int at)
    {
        var last = Tokens[at - 1].Is("as") ? at - 2 : at - 1;
        var endsExpression =
            Tokens[last].Kind == TokenKind.Symbol ? Tokens[last].Is(")") : !Keywords.Contains(Tokens[last].Text ?? "");
        var isSameColumn =
            Tokens[at].Text.Equals(Tokens[last].Text, StringComparison.OrdinalIgnoreCase)
            && Tokens[Tokens[last - 1].Is(".") ? last - 3 : last - 1].IsAny("select", "distinct", ",");
        return IsAlias(Tokens[at]) && Tokens[at + 1].IsAny(",", "from") && endsExpression && !isSameColumn;
    }

    /// <summary>Records what stands between two parentheses, if it is a derived table or a common table expression.</summary>
    private void ReadSubquery(int start, int end, List<Scope> selects, Place around)
    {
        var asAt = start - 1;
        while (Tokens[asAt].IsAny("materialized", "not"))
        {
            asAt--;
        }

        if (Tokens[asAt].Is("as") && Tokens[asAt - 1].IsName)
        {
            CommonTables[Tokens[asAt - 1].Text] = selects;
        }
        else if (
            Tokens[start - 1].IsName
            && Tokens[end + 1].Is("as")
            && Tokens[end + 2].IsAny("(", "materialized", "not")
        )
        {
            CommonTables[Tokens[start - 1].Text] = [];
        }
        else if (around is { Clause: Clause.From, Function: null } && AliasAfter(end) is { } alias)
        {
            around.Scope.Sources.Add(new RowSource(alias, Table: null, selects));
        }
        else if (around.Clause == Clause.From && selects.Count > 0)
        {
            around.Scope.Sources.Add(new RowSource("", Table: null, selects));
        }
    }

    private static bool IsAlias(SqlToken token) =>
        token.Kind == TokenKind.QuotedName || (token.Kind == TokenKind.Word && !Keywords.Contains(token.Text));

    private string? AliasAfter(int at)
    {
        var alias = Tokens[Tokens[at + 1].Is("as") ? at + 2 : at + 1];
        return IsAlias(alias) ? alias.Text : null;
    }

    private void UpdateKind(int at)
    {
        var token = Tokens[at];
        var opensStatement = at == 0 || Tokens[at - 1].Is(";");

        // After a parenthesis, a verb belongs to a common table expression.
        if (Kind != StatementKind.Select || !(opensStatement || Tokens[at - 1].IsAny("(", ")")))
        {
            return;
        }

        Kind = token switch
        {
            _ when token.Is("insert")
                    || (opensStatement && token.Is("copy"))
                    || (token.Is("replace") && Tokens[at + 1].Is("into")) => StatementKind.Insert,
            _ when token.Is("update") => StatementKind.Update,
            _ when token.Is("delete") => StatementKind.Delete,
            _ when opensStatement && !token.IsAny("select", "with", "values", "declare", "fetch", "(", ";") =>
                StatementKind.Other,
            _ => StatementKind.Select,
        };
    }

    /// <summary>Adds the table that is named at this token, if there is one, to the scope under its alias.</summary>
    private void ReadTable(int at, Scope scope)
    {
        var isTarget = Tokens[at - 1].IsAny("update", "into") || Tokens[at - 2].Is("delete");
        if (Tokens[at].Is("or"))
        {
            // SQLite's "update or ignore".
            at += 2;
        }
        else if (Tokens[at].Is("only") && IsAlias(Tokens[at + 1]))
        {
            at++;
        }

        // A name before a parenthesis is a function, unless the parenthesis holds the columns of an insert.
        if (
            !Tokens[at].IsName
            || (Tokens[at + 1].Is("(") && !Tokens[at - 1].IsAny("into", "copy"))
            || Tokens[at].Is("stdin")
        )
        {
            return;
        }

        var table = Tokens[at].Text;
        for (; Tokens[at + 1].Is(".") && Tokens[at + 2].IsName; at += 2)
        {
            table += "." + Tokens[at + 2].Text;
        }

        Tables.Add(table);
        scope.Tables.Add(table);
        for (var inner = scope; inner is { IsDerived: true, Outer: { } around }; inner = around)
        {
            around.DerivedTables.Add(table);
        }

        var alias = AliasAfter(at) ?? Tokens[at].Text;
        scope.TablesByAlias[alias] = table;
        scope.Sources.Add(new RowSource(alias, table, []));
        if (isTarget)
        {
            _targets.Add((at, table));
        }
    }
}
