using OrmPatterns.NH.SqlText;
using OrmPatterns.NH.Values;

namespace OrmPatterns.NH.Statements;

internal enum Role
{
    /// <summary>Given the value of a parameter.</summary>
    Written,

    /// <summary>Returned to the caller as it is.</summary>
    Selected,

    /// <summary>Compared with parameters.</summary>
    Matched,

    /// <summary>Compared with another mapped column.</summary>
    Joined,

    /// <summary>Sorted or grouped by, or the argument of a returned minimum or maximum.</summary>
    Ordered,

    /// <summary>The argument of a function that looks into the value.</summary>
    Computed,

    /// <summary>In any other expression.</summary>
    Loose,
}

/// <summary>One mention of a mapped column in a statement, from character <c>Start</c> up to <c>End</c>.</summary>
internal sealed record ColumnUse(MappedColumn Column, Role Role, int Start, int End)
{
    public IReadOnlyList<string> Parameters { get; init; } = [];

    public MappedColumn? Other { get; init; }

    /// <summary>Whether NHibernate wrote the mention. People who write SQL know how their columns are spelled.</summary>
    public bool IsGenerated { get; init; }
}

/// <summary>Finds what a statement does with each mapped column.</summary>
internal sealed class ColumnUseFinder(SqlOutline outline, MappedColumns columns)
{
    private readonly SqlTokens _tokens = outline.Tokens;

    public List<ColumnUse> Find()
    {
        var uses = new List<ColumnUse>();
        for (var i = 0; i < _tokens.Count; i++)
        {
            if (_tokens[i].Is("values") && outline.Kind == StatementKind.Insert)
            {
                uses.AddRange(Inserted(i));
            }
            else if (outline.PlaceOf(i).Clause is not (Clause.From or Clause.InsertColumns) && ColumnEndingAt(i) is { } column)
            {
                uses.AddRange(UseOf(column, first: _tokens[i - 1].Is(".") ? i - 2 : i, last: i) is { } use ? [use] : []);
            }
        }

        return uses;
    }

    private static bool IsComparison(SqlToken token) => token.IsAny("=", "<>", "!=", "<", "<=", ">", ">=");

    private MappedColumn? ColumnEndingAt(int at)
    {
        var name = _tokens[at];
        if (!name.IsName || _tokens[at + 1].IsAny(".", "(") || _tokens[at - 1].IsAny("as", "::"))
        {
            return null;
        }

        if (_tokens[at - 1].Is(".") && outline.TablesByAlias.TryGetValue(_tokens[at - 2].Text, out var aliased))
        {
            return columns.Find(aliased, name.Text);
        }

        return outline.Tables.Select(table => columns.Find(table, name.Text)).FirstOrDefault(column => column is not null);
    }

    private ColumnUse? UseOf(MappedColumn column, int first, int last)
    {
        var place = outline.PlaceOf(last);
        var isGenerated = first < last ? _tokens[first].Text.EndsWith('_') : outline.Kind is StatementKind.Update or StatementKind.Delete;
        var use = new ColumnUse(column, Role.Loose, _tokens[first].Start, _tokens[last].End) { IsGenerated = isGenerated };
        var function = place.Function?.ToUpperInvariant();
        var isReturned = place is { Clause: Clause.Select, InSubquery: false };
        var (before, after) = (_tokens[first - 1], _tokens[last + 1]);

        if (place.Clause == Clause.Set && before.IsAny("set", ",") && after.Is("=") && function is null)
        {
            var isParameter = _tokens[last + 2].Kind == TokenKind.Parameter && EndsOperand(last + 3);
            return isParameter ? use with { Role = Role.Written, Parameters = [_tokens[last + 2].Text] } : null;
        }

        if (after.Is("is") || IsComparedWithItsSpelling(last + 1))
        {
            return null;
        }

        if (ParametersAfter(last + 1) is [_, ..] parameters && StartsOperand(first - 1))
        {
            return use with { Role = Role.Matched, Parameters = parameters };
        }

        if (IsComparison(before) && _tokens[first - 2].Kind == TokenKind.Parameter && StartsOperand(first - 3) && EndsOperand(last + 1))
        {
            return use with { Role = Role.Matched, Parameters = [_tokens[first - 2].Text] };
        }

        var other = IsComparison(after) ? ColumnEndingAt(last + (_tokens[last + 3].Is(".") ? 4 : 2))
            : IsComparison(before) ? ColumnEndingAt(first - 2)
            : null;
        var role = function switch
        {
            _ when other is not null => Role.Joined,
            _ when after.IsAny("like", "||") || before.Is("||") => Role.Computed,
            null when isReturned && before.IsAny("select", "distinct", ",") => Role.Selected,
            null when place.Clause == Clause.Ordering && before.IsAny("by", ",") => Role.Ordered,
            "COUNT" => Role.Ordered,
            "MIN" or "MAX" when isReturned => Role.Ordered,
            null or "MIN" or "MAX" or "COALESCE" => Role.Loose,
            _ => Role.Computed,
        };

        // Without an alias, a converted column would change its name in the result.
        return use with { Role = role, Other = other, IsGenerated = isGenerated && (role != Role.Selected || after.Is("as")) };
    }

    /// <summary>A fragment of a map such as <c>active = 'Y'</c>. NHibernate itself writes only 0 and 1 as literals.</summary>
    private bool IsComparedWithItsSpelling(int at)
    {
        var literal = _tokens[_tokens[at].Is("in") ? at + 2 : at + 1];
        return (IsComparison(_tokens[at]) || _tokens[at].IsAny("in", "like", "between"))
            && (literal.Kind == TokenKind.String || (literal.Kind == TokenKind.Number && literal.Text is not ("0" or "1")));
    }

    private List<string> ParametersAfter(int at)
    {
        at += _tokens[at].Is("not") ? 1 : 0;
        var names = new List<string>();
        if (IsComparison(_tokens[at]) && _tokens[at + 1].Kind == TokenKind.Parameter && EndsOperand(at + 2))
        {
            names.Add(_tokens[at + 1].Text);
        }
        else if (_tokens[at].Is("between") && _tokens[at + 1].Kind == TokenKind.Parameter && _tokens[at + 3].Kind == TokenKind.Parameter)
        {
            names.AddRange([_tokens[at + 1].Text, _tokens[at + 3].Text]);
        }
        else if (_tokens[at].Is("in") && _tokens[at + 1].Is("("))
        {
            for (at += 2; _tokens[at].Kind == TokenKind.Parameter && _tokens[at + 1].IsAny(",", ")"); at += 2)
            {
                names.Add(_tokens[at].Text);
            }
        }

        return names;
    }

    private bool StartsOperand(int before) => _tokens[before].Kind != TokenKind.Symbol || _tokens[before].IsAny("(", ",");

    private bool EndsOperand(int after) => _tokens[after].Kind != TokenKind.Symbol || _tokens[after].IsAny(")", ",", ";");

    private IEnumerable<ColumnUse> Inserted(int valuesAt)
    {
        var listStart = valuesAt - 1;
        while (listStart > 0 && !_tokens[listStart].Is("("))
        {
            listStart--;
        }

        var (name, depth) = (listStart + 1, 0);
        for (var at = valuesAt + 1; at < _tokens.Count && (depth > 0 || _tokens[at].IsAny("(", ",")); at++)
        {
            var token = _tokens[at];
            depth += token.Is("(") ? 1 : token.Is(")") ? -1 : 0;
            name = depth == 0 ? listStart + 1 : depth == 1 && token.Is(",") ? name + 2 : name;
            var standsAlone = depth == 1 && token.Kind == TokenKind.Parameter && _tokens[at - 1].IsAny("(", ",") && EndsOperand(at + 1);
            if (standsAlone && name < valuesAt && outline.Tables is [var table, ..] && columns.Find(table, _tokens[name].Text) is { } column)
            {
                yield return new ColumnUse(column, Role.Written, token.Start, token.End) { Parameters = [token.Text] };
            }
        }
    }
}
