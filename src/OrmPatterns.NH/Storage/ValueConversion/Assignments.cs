using System.Data;
using OrmPatterns.NH.Storage.SqlText;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Storage.ValueConversion;

/// <summary>Finds the value that an insert or update gives each mapped column.</summary>
internal sealed class Assignments(SqlOutline outline, MappedColumns columns, bool isTranslated)
{
    private readonly SqlTokens _tokens = outline.Tokens;

    /// <summary>
    /// Describes the assignment whose value starts at this token. Returns null if the value needs no check or
    /// conversion.
    /// </summary>
    public ColumnUse? Of(MappedColumn column, int first)
    {
        var end = EndOf(first);
        if (_tokens[end - 2].Is("as"))
        {
            end -= 2;
        }

        var use = new ColumnUse(column, Role.Assigned, _tokens[first].Start, _tokens[end - 1].End)
        {
            IsGenerated = true,
        };
        var token = _tokens[first];
        var isCast =
            _tokens[first].Is("cast")
            && _tokens[first + 2].Kind == TokenKind.Parameter
            && _tokens[first + 3].Is("as")
            && Closing(first + 1) == end - 1
            && OnlyNamesType(_tokens[first + 4], column);
        var isParameter = end == first + 1 && token.Kind == TokenKind.Parameter;
        if (!isTranslated && !isParameter)
        {
            return null;
        }

        if (isCast || isParameter)
        {
            // A cast would cut or round the value, or undo its format.
            var parameter = isCast ? _tokens[first + 2] : token;
            return use with
            {
                Role = Role.Written,
                Parameters = [parameter.Text],
                Bare = isCast ? (parameter.Start, parameter.End) : null,
            };
        }

        var isLiteral = end == first + 1 && IsLiteralInStoredFormat(token, column);
        return end <= first || isLiteral ? null : use;
    }

    /// <summary>
    /// Describes the values of the VALUES or SELECT at this token, if it follows the column list of an insert.
    /// </summary>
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
        var next = isValues || _tokens[at + 1].Is("distinct") ? at + 2 : at + 1;
        while (true)
        {
            for (var name = listStart + 1; name < at; name += 2)
            {
                var end = EndOf(next);
                if (
                    columns.Find(table, _tokens[name].Text) is { } column
                    && !_tokens[end - 1].Is("*")
                    && Of(column, next) is { } use
                )
                {
                    yield return use;
                }

                if (!_tokens[end].Is(",") && name + 2 < at)
                {
                    yield break;
                }

                next = end + 1;
            }

            if (!isValues || !_tokens[next].Is(","))
            {
                yield break;
            }

            // The next row starts after the comma and its opening parenthesis.
            next += 2;
        }
    }

    /// <summary>Whether the token is a literal that can be stored as it is, since its author knows the column's format.</summary>
    private static bool IsLiteralInStoredFormat(SqlToken token, MappedColumn column)
    {
        if (token.IsAny("null", "default"))
        {
            return true;
        }

        // NHibernate writes booleans as 0 and 1, whatever the column holds.
        if (column.Kind == ValueKind.Boolean && token is { Kind: TokenKind.Number, Text: "0" or "1" })
        {
            return false;
        }

        return token.Kind is TokenKind.String or TokenKind.Number
            && column.Kind is not (ValueKind.Text or ValueKind.Decimal);
    }

    /// <summary>Whether a cast only gives a parameter the column's type. One to a whole number or a date is meant to change it.</summary>
    private static bool OnlyNamesType(SqlToken type, MappedColumn column) =>
        column.Kind switch
        {
            ValueKind.Other => false,
            ValueKind.Decimal => !type.Text.Contains("int", StringComparison.OrdinalIgnoreCase),
            ValueKind.Timestamp => !type.Is("date") || column.DbType == DbType.Date,
            _ => true,
        };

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

    /// <summary>The index of the token after the expression that starts here.</summary>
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
