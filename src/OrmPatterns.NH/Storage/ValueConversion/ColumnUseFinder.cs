using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.SqlText;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Storage.ValueConversion;

/// <summary>Finds what a statement does with each mapped column.</summary>
/// <param name="outline">The statement.</param>
/// <param name="columns">The mapped columns.</param>
/// <param name="isTranslated">Whether it was translated from an update, delete or insert in HQL, or from LINQ.</param>
internal sealed class ColumnUseFinder(SqlOutline outline, MappedColumns columns, bool isTranslated)
{
    private readonly SqlTokens _tokens = outline.Tokens;
    private readonly Assignments _assignments = new(outline, columns, isTranslated);

    // The first token of each argument of a key list, with the name of the list that it meets.
    private readonly Dictionary<int, string> _keyListColumns = [];

    /// <summary>Filled by <see cref="Find"/>.</summary>
    public List<KeyListUse> KeyLists { get; } = [];

    private bool IsHandWritten => !isTranslated && !outline.HasGeneratedColumnNames;

    public List<ColumnUse> Find()
    {
        var uses = new List<ColumnUse>();
        for (var i = 0; i < _tokens.Count; i++)
        {
            if (_tokens[i].IsAny("values", "select") && outline.Kind == StatementKind.Insert)
            {
                uses.AddRange(_assignments.Inserted(i));
            }
            else if (_tokens[i].Is(SqlFunctions.InKeyList) && _tokens[i + 2].Kind == TokenKind.Parameter)
            {
                ReadKeyList(i);
            }
            else if (
                outline.PlaceOf(i).Clause is not (Clause.From or Clause.InsertColumns)
                && ColumnsEndingAt(i) is [var column, .. var twins]
            )
            {
                var first = _tokens[i - 1].Is(".") ? i - 2 : i;
                if (UseOf(column, first, last: i) is { } use)
                {
                    uses.Add(use with { Twins = twins });
                }
            }
        }

        return IsHandWritten ? uses.ConvertAll(use => use with { SharesParameter = SharesParameter(use, uses) }) : uses;
    }

    private bool SharesParameter(ColumnUse use, List<ColumnUse> uses) =>
        use is { Role: Role.Matched, IsInKeyList: false, Parameters: [var name, ..] }
        && Enumerable
            .Range(0, _tokens.Count)
            .Count(i => _tokens[i].Kind == TokenKind.Parameter && _tokens[i].Text == name && !_tokens[i + 1].Is("is"))
            > uses.Sum(other => other.Parameters.Count(parameter => parameter == name));

    private static bool IsComparison(SqlToken token) => token.IsAny("=", "<>", "!=", "<", "<=", ">", ">=");

    private void ReadKeyList(int name)
    {
        // NHibernate puts the columns of a composite id in parentheses of their own.
        var isTuple =
            _tokens[name + 4].Is("(")
            && _tokens[name + 5].IsName
            && (_tokens[name + 6].Is(",") || (_tokens[name + 6].Is(".") && _tokens[name + 8].Is(",")));
        var parameter = _tokens[name + 2].Text;
        var first = name + (isTuple ? 5 : 4);
        var width = 0;
        var depth = 1;
        var at = first - 1;
        for (; depth > 0 && at < _tokens.Count; at++)
        {
            if (at >= first && _tokens[at].Is("("))
            {
                depth++;
            }
            else if (at >= first && _tokens[at].Is(")"))
            {
                depth--;
            }

            if (depth == 1 && (at < first || _tokens[at].Is(",")))
            {
                _keyListColumns[at + 1] = KeyListUse.NameOf(parameter, width);
                width++;
            }
        }

        KeyLists.Add(
            new KeyListUse(
                parameter,
                _tokens[name].Start,
                _tokens[first].Start,
                _tokens[at - 1].Start,
                _tokens[isTuple ? at : at - 1].End,
                width
            )
        );
    }

    private MappedColumn? ColumnEndingAt(int at) => ColumnsEndingAt(at).FirstOrDefault();

    /// <summary>
    /// The mapped columns that the name at this token stands for. There are several if it comes from a union of
    /// tables.
    /// </summary>
    private MappedColumn[] ColumnsEndingAt(int at)
    {
        var name = _tokens[at];
        if (!name.IsName || _tokens[at + 1].IsAny(".", "(") || _tokens[at - 1].IsAny("as", "::"))
        {
            return [];
        }

        if (IsHandWritten)
        {
            return new WrittenColumns(outline, columns).At(at);
        }

        var alias = _tokens[at - 1].Is(".") ? _tokens[at - 2].Text : null;
        var scopes = new List<Scope>();
        for (var scope = outline.PlaceOf(at).Scope; scope is not null; scope = scope.Outer)
        {
            if (alias is not null && scope.TablesByAlias.TryGetValue(alias, out var aliased))
            {
                return In([aliased]);
            }

            scopes.Add(scope);
        }

        foreach (var scope in scopes)
        {
            if (alias is null && In(scope.Tables) is [var column, ..])
            {
                return [column];
            }

            var derived = In(scope.DerivedTables);
            if (derived.Length > 0)
            {
                return derived;
            }
        }

        return [.. In(outline.Tables).Take(1)];

        MappedColumn[] In(IEnumerable<string> tables) =>
            [.. tables.Select(table => columns.Find(table, name.Text)).OfType<MappedColumn>().Distinct()];
    }

    private ColumnUse? UseOf(MappedColumn column, int first, int last)
    {
        var place = outline.PlaceOf(last);
        var isGenerated =
            first < last
                ? _tokens[first].Text.EndsWith('_')
                : outline.Kind is StatementKind.Update or StatementKind.Delete && !place.Scope.IsDerived;
        isGenerated &= !IsHandWritten;
        var use = new ColumnUse(column, Role.Loose, _tokens[first].Start, _tokens[last].End)
        {
            IsGenerated = isGenerated,
        };
        var function = place.Function?.ToUpperInvariant();
        var isReturned = place is { Clause: Clause.Select, InSubquery: false };
        var before = _tokens[first - 1];
        var after = _tokens[last + 1];

        if (place.Clause == Clause.Set && before.IsAny("set", ",") && after.Is("=") && function is null)
        {
            return _assignments.Of(column, last + 2);
        }

        if (_keyListColumns.TryGetValue(first, out var list) && after.IsAny(",", ")"))
        {
            return use with { Role = Role.Matched, Parameters = [list], IsInKeyList = true, IsGenerated = true };
        }

        if ((after.Is("is") && ParametersAfter(last + 1) is []) || IsComparedWithStoredLiteral(last + 1))
        {
            return null;
        }

        if (ParametersAfter(last + 1) is [_, ..] parameters && StartsOperand(first - 1))
        {
            return use with { Role = Role.Matched, Parameters = parameters };
        }

        if (
            IsComparison(before)
            && _tokens[first - 2].Kind == TokenKind.Parameter
            && StartsOperand(first - 3)
            && EndsOperand(last + 1)
        )
        {
            return use with { Role = Role.Matched, Parameters = [_tokens[first - 2].Text] };
        }

        var isAssignedValue = place.Clause == Clause.Set && _tokens[first - 3].IsAny("set", ",") && function is null;
        MappedColumn? other = null;
        if (IsComparison(after))
        {
            other = ColumnEndingAt(last + (_tokens[last + 3].Is(".") ? 4 : 2));
        }
        else if (IsComparison(before) && !isAssignedValue)
        {
            other = ColumnEndingAt(first - 2);
        }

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
        return use with
        {
            Role = role,
            Other = other,
            IsGenerated = isGenerated && (role != Role.Selected || after.Is("as")),
        };
    }

    /// <summary>
    /// Whether a literal in the column's stored format follows, as in a map's <c>active = 'Y'</c>. NHibernate itself
    /// writes only 0 and 1 as literals.
    /// </summary>
    private bool IsComparedWithStoredLiteral(int at)
    {
        var literal = _tokens[_tokens[at].Is("in") ? at + 2 : at + 1];
        return (IsComparison(_tokens[at]) || _tokens[at].IsAny("in", "like", "between"))
            && (
                literal.Kind == TokenKind.String
                || (literal.Kind == TokenKind.Number && literal.Text is not ("0" or "1"))
            );
    }

    /// <summary>The names of the parameters in the comparison, BETWEEN or IN that starts at this token.</summary>
    private List<string> ParametersAfter(int at)
    {
        // "is", "is not" and "is [not] distinct from" compare too.
        var isComparison = IsComparison(_tokens[at]) || _tokens[at].Is("is");
        while (isComparison && _tokens[at + 1].IsAny("not", "distinct", "from"))
        {
            at++;
        }

        at += !isComparison && _tokens[at].Is("not") ? 1 : 0;
        var names = new List<string>();
        if (isComparison && _tokens[at + 1].Kind == TokenKind.Parameter && EndsOperand(at + 2))
        {
            names.Add(_tokens[at + 1].Text);
        }
        else if (
            _tokens[at].Is("between")
            && _tokens[at + 1].Kind == TokenKind.Parameter
            && _tokens[at + 3].Kind == TokenKind.Parameter
        )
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

    private bool StartsOperand(int before) =>
        _tokens[before].Kind != TokenKind.Symbol || _tokens[before].IsAny("(", ",");

    private bool EndsOperand(int after) =>
        _tokens[after].Kind != TokenKind.Symbol || _tokens[after].IsAny(")", ",", ";");
}
