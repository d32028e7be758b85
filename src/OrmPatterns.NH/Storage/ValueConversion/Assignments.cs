using OrmPatterns.NH.Storage.SqlText;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Storage.ValueConversion;

/// <summary>Finds the value that an insert or update gives each mapped column.</summary>
internal sealed class Assignments(SqlOutline outline, MappedColumns columns, bool isTranslated)
{
    private readonly SqlTokens _tokens = outline.Tokens;

    /// <summary>For the assignment whose value starts at this token.</summary>
    public ColumnUse? Of(MappedColumn column, int first)
    {
        var end = EndOf(first);
        end -= _tokens[end - 2].Is("as") ? 2 : 0;
        var use = new ColumnUse(column, Role.Assigned, _tokens[first].Start, _tokens[end - 1].End)
        {
            IsGenerated = true,
        };
        var only = _tokens[first];
        var isCast =
            _tokens[first].Is("cast")
            && _tokens[first + 2].Kind == TokenKind.Parameter
            && _tokens[first + 3].Is("as")
            && Closing(first + 1) == end - 1;
        var isParameter = end == first + 1 && only.Kind == TokenKind.Parameter;
        if (!isTranslated && !isParameter)
        {
            return null;
        }

        if (isCast || isParameter)
        {
            // A cast would cut or round the value, or undo its spelling.
            var parameter = isCast ? _tokens[first + 2] : only;
            return use with
            {
                Role = Role.Written,
                Parameters = [parameter.Text],
                Bare = isCast && column.Kind != ValueKind.Other ? (parameter.Start, parameter.End) : null,
            };
        }

        // Whoever writes a literal knows the column's spelling, except that NHibernate writes booleans so.
        var isLiteral =
            end == first + 1
            && (
                only.IsAny("null", "default")
                || (
                    only.Kind is TokenKind.String or TokenKind.Number
                    && column.Kind is not (ValueKind.Text or ValueKind.Decimal)
                )
            );
        return
            end <= first
            || (
                isLiteral
                && !(column.Kind == ValueKind.Boolean && only.Kind == TokenKind.Number && only.Text is "0" or "1")
            )
            ? null
            : use;
    }

    /// <summary>For the VALUES or SELECT at this token, if it follows the column list of an insert.</summary>
    public IEnumerable<ColumnUse> Inserted(int at)
    {
        var listStart = at - 1;
        while (listStart > 0 && !_tokens[listStart].Is("("))
        {
            listStart--;
        }

        if (
            !_tokens[at - 1].Is(")")
            || outline.PlaceOf(at - 1).Clause != Clause.InsertColumns
            || outline.PlaceOf(at - 1).Scope.Tables is not [var table, ..]
        )
        {
            yield break;
        }

        var isValues = _tokens[at].Is("values");
        for (var next = isValues || _tokens[at + 1].Is("distinct") ? at + 2 : at + 1; ; next += 2)
        {
            for (var name = listStart + 1; name < at; name += 2, next = EndOf(next) + 1)
            {
                if (
                    columns.Find(table, _tokens[name].Text) is { } column
                    && !_tokens[EndOf(next) - 1].Is("*")
                    && Of(column, next) is { } use
                )
                {
                    yield return use;
                }

                if (!_tokens[EndOf(next)].Is(",") && name + 2 < at)
                {
                    yield break;
                }
            }

            if (!isValues || !_tokens[next].Is(","))
            {
                yield break;
            }
        }
    }

    private static bool Opens(SqlToken token) => token.IsAny("(", "[");

    private int Closing(int open)
    {
        var depth = 0;
        for (var at = open; at < _tokens.Count; at++)
        {
            depth += Opens(_tokens[at]) ? 1 : 0;
            depth -= _tokens[at].IsAny(")", "]") ? 1 : 0;
            if (depth <= 0)
            {
                return at;
            }
        }

        return _tokens.Count;
    }

    private int EndOf(int at)
    {
        while (
            at < _tokens.Count
            && (
                _tokens[at - 1].IsAny(".", "distinct")
                || !_tokens[at].IsAny(",", ")", ";", "from", "where", "returning", "union", "on")
            )
        )
        {
            at = (Opens(_tokens[at]) ? Closing(at) : at) + 1;
        }

        return at;
    }
}
