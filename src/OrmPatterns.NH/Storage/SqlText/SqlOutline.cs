namespace OrmPatterns.NH.Storage.SqlText;

internal enum Clause
{
    Other,
    Select,
    From,
    Set,
    Ordering,
    InsertColumns,
}

/// <summary>Where a token stands: in which clause, whether in a subquery, and in the arguments of which function.</summary>
internal readonly record struct Place(Scope Scope, Clause Clause, bool InSubquery, string? Function);

/// <summary>The tables of one statement or select. Names that it does not know belong to the one around it.</summary>
internal sealed class Scope(Scope? outer)
{
    public Scope? Outer { get; } = outer;

    public List<string> Tables { get; } = [];

    public Dictionary<string, string> TablesByAlias { get; } = new(StringComparer.OrdinalIgnoreCase);

    /// <summary>The tables of the selects in its FROM clause.</summary>
    public List<string> DerivedTables { get; } = [];

    public bool IsDerived { get; init; }
}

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

    public static bool IsKeyword(string word) => Keywords.Contains(word);

    public Place PlaceOf(int token) => _places[token];

    private void Walk()
    {
        var outer = new Stack<Place>();
        var place = default(Place) with { Scope = new Scope(outer: null) };
        for (var i = 0; i < Tokens.Count; i++)
        {
            var token = Tokens[i];
            var previous = Tokens[i - 1];
            UpdateKind(i);
            if (token.Is("("))
            {
                outer.Push(place);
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

        var alias = Tokens[Tokens[at + 1].Is("as") ? at + 2 : at + 1];
        var hasAlias =
            alias.Kind == TokenKind.QuotedName || (alias.Kind == TokenKind.Word && !Keywords.Contains(alias.Text));
        scope.TablesByAlias[hasAlias ? alias.Text : Tokens[at].Text] = table;
    }
}
