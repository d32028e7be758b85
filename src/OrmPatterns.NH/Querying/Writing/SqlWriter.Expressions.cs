using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text;
using System.Text.RegularExpressions;
using OrmPatterns.NH.Storage.ValueConversion;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>This part writes expressions.</summary>
internal sealed partial class SqlWriter
{
    // SQLite counts each operand of a flat chain as a level of nesting, and allows 1,000.
    private const int LongestChain = 50;

    /// <summary>Writes an expression in the base format, as an operand of a computation.</summary>
    private SqlSnippet WriteValue(SqlExpression expression) => formats.ToBase(WriteStored(expression));

    private SqlSnippet WriteComparable(SqlExpression expression) => formats.ToComparable(WriteStored(expression));

    private SqlSnippet WriteCondition(SqlExpression condition) =>
        condition is SqlLiteral
            ? new SqlSnippet(condition == Sql.True ? "1 = 1" : "1 = 0", Precedence.Comparison)
            : WriteStored(condition);

    /// <summary>Writes an expression. A column stays in its stored format.</summary>
    private SqlSnippet WriteStored(SqlExpression expression)
    {
        RuntimeHelpers.EnsureSufficientExecutionStack();

        // PostgreSQL wants a group key written exactly as in GROUP BY.
        foreach (var (key, written) in _groupKeys)
        {
            if (key == expression || (key is SqlColumn column && column.Text == (expression as SqlColumn)?.Text))
            {
                return written;
            }
        }

        return expression switch
        {
            SqlColumn column => WriteColumnReference(column),
            SqlParameter parameter => WriteParameter(parameter, other: null),
            SqlLiteral literal => new SqlSnippet(LiteralText(literal.Value), Precedence.Atom),
            SqlCall call => WriteCall(call),
            SqlComparison comparison => WriteComparison(comparison),
            SqlJunction junction => WriteJunction([.. junction.Operands], junction.IsAnd),
            SqlNullTest test => Condition(
                $"{WriteStored(test.Operands[0]).As(Precedence.Operator)} is {(test.IsNegated ? "not " : "")}null"
            ),
            SqlNot => WriteNot(expression.Operands[0]),
            SqlCase => WriteCase(expression.Operands),
            SqlInList list => WriteInList(list),
            SqlInSubquery => WriteInSubquery(expression),
            SqlExists => new SqlSnippet(
                $"exists ({WriteSelect(expression.Subquery!, column => column, namesColumns: false).Sql})",
                Precedence.Comparison
            ),
            SqlScalarSubquery => WriteScalarSubquery(expression.Subquery!),
            SqlAggregate aggregate => WriteAggregate(aggregate),
            _ => WriteRowNumber((SqlRowNumber)expression),
        };
    }

    private static SqlSnippet Condition(string text) => new(text, Precedence.Comparison);

    private static string Row(IReadOnlyList<SqlSnippet> values) =>
        values is [var only]
            ? only.As(Precedence.Operator)
            : $"({string.Join(", ", values.Select(value => value.Text))})";

    private string LiteralText(object? value) =>
        value switch
        {
            null => "null",
            bool flag => _syntax.Boolean(flag),
            string name => $"'{name.Replace("'", "''", StringComparison.Ordinal)}'",
            long and < 0 => FormattableString.Invariant($"({value})"),
            _ => FormattableString.Invariant($"{value}"),
        };

    private SqlSnippet WriteColumnReference(SqlColumn column)
    {
        if (!column.IsWritten)
        {
            var shown = column.Stored is null
                ? _derivedColumns.GetValueOrDefault(column.Text)
                : new SqlSnippet("", Precedence.Atom, column.Stored);
            return shown with { Text = column.Text, Precedence = Precedence.Atom };
        }

        var precedence = column.IsCondition ? MappedSql.PrecedenceOfCondition(column.Text) : Precedence.Or;
        return SqlSnippet.Of(column.Text, precedence) with { Text = WriteMappedSql(column.Text) };
    }

    private SqlSnippet WriteParameter(SqlParameter parameter, SqlSnippet? other) =>
        parameters.Write(parameter, other?.Column, formats.TargetOf(other, parameter.TypeMapping));

    private SqlSnippet WriteCall(SqlCall call)
    {
        HasForeignCalls |= call.IsForeign;
        var precedence = call.IsCondition || call.IsForeign ? Precedence.Comparison : Precedence.Operator;
        return Fill(
            call.Template,
            i => call.TakesStoredFormats ? WriteStored(call.Operands[i]) : WriteValue(call.Operands[i]),
            precedence
        );
    }

    /// <summary>Puts the operands into a template. What looks like a place for one inside a string literal is left alone.</summary>
    private static SqlSnippet Fill(string template, Func<int, SqlSnippet> operand, Precedence precedence)
    {
        if (template == "{0}")
        {
            return operand(0);
        }

        var operands = new Dictionary<int, SqlSnippet>();
        var text = Placeholder().Replace(template, WriteOperand);
        return SqlSnippet.Of(template, precedence) with { Text = text };

        string WriteOperand(Match match)
        {
            if (!match.Groups[1].Success)
            {
                return match.Value;
            }

            var index = int.Parse(match.Groups[1].ValueSpan, CultureInfo.InvariantCulture);
            if (!operands.TryGetValue(index, out var value))
            {
                value = operand(index);
                operands[index] = value;
            }

            var before = template.AsSpan(0, match.Index).TrimEnd();
            var after = template.AsSpan(match.Index + match.Length);
            var isArgument =
                before is [.., '(' or ',']
                && (after is [')' or ',', ..] || after.StartsWith(" as ", StringComparison.Ordinal));
            return isArgument ? value.Text : value.As(Precedence.Atom);
        }
    }

    private SqlSnippet WriteComparison(SqlComparison comparison)
    {
        var (left, right) = WriteCompared(comparison.Left, comparison.Right);
        if (comparison.Comparator == Comparator.NullSafeEqual)
        {
            var joinsSameType = comparison.JoinsDomain && left.Column is not null && left.Column == right.Column;
            return Fill(_syntax.NullSafeEqual(joinsSameType), i => i == 0 ? left : right, Precedence.Comparison);
        }

        var sign = comparison.Comparator switch
        {
            Comparator.Equal => "=",
            Comparator.NotEqual => "<>",
            Comparator.Less => "<",
            Comparator.LessOrEqual => "<=",
            Comparator.Greater => ">",
            _ => ">=",
        };
        return Condition($"{left.As(Precedence.Operator)} {sign} {right.As(Precedence.Operator)}");
    }

    /// <summary>
    /// Writes the two sides of a comparison. A parameter takes the format of the column that it meets, so that the
    /// column's index serves.
    /// </summary>
    private (SqlSnippet Left, SqlSnippet Right) WriteCompared(SqlExpression left, SqlExpression right)
    {
        if (left is SqlParameter && right is not SqlParameter)
        {
            var swapped = WriteCompared(right, left);
            return (swapped.Right, swapped.Left);
        }

        var first = WriteComparable(left);
        if (right is SqlParameter parameter)
        {
            return (first, WriteParameter(parameter, first));
        }

        var second = WriteComparable(right);
        return formats.HaveSameFormat(first, second)
            ? (first, second)
            : (formats.ToBase(first), formats.ToBase(second));
    }

    private SqlSnippet WriteJunction(SqlExpression[] operands, bool isAnd)
    {
        var separator = isAnd ? " and " : " or ";
        if (operands.Length > LongestChain)
        {
            var parts = operands
                .Chunk(Math.Max(LongestChain, operands.Length / LongestChain))
                .Select(part => $"({WriteJunction(part, isAnd).Text})");
            return new SqlSnippet(string.Join(separator, parts), isAnd ? Precedence.And : Precedence.Or);
        }

        // AND binds tighter than OR, but few readers trust that.
        var written = operands.Select(operand =>
            WriteCondition(operand).As(isAnd ? Precedence.And : Precedence.Comparison)
        );
        return new SqlSnippet(string.Join(separator, written), isAnd ? Precedence.And : Precedence.Or);
    }

    private SqlSnippet WriteNot(SqlExpression condition)
    {
        var written = WriteCondition(condition);
        if (condition.IsNullable)
        {
            return Condition($"{written.As(Precedence.Atom)} is not true");
        }

        var operand = condition is SqlExists ? written.Text : written.As(Precedence.Atom);
        return new SqlSnippet($"not {operand}", Precedence.And);
    }

    private SqlSnippet WriteCase(ValueList<SqlExpression> operands)
    {
        var sql = new StringBuilder("case");
        for (var i = 0; i + 1 < operands.Count; i += 2)
        {
            sql.Append(" when ")
                .Append(WriteCondition(operands[i]).Text)
                .Append(" then ")
                .Append(WriteValue(operands[i + 1]).Text);
        }

        if (!operands[^1].IsNullLiteral())
        {
            sql.Append(" else ").Append(WriteValue(operands[^1]).Text);
        }

        return new SqlSnippet(sql.Append(" end").ToString(), Precedence.Atom);
    }

    private SqlSnippet WriteInList(SqlInList test)
    {
        // The database infers the type of a single array from its column, but not those of several.
        var values = test
            .Operands.Select(WriteComparable)
            .Select(value =>
                test.Operands.Count > 1 && formats.FormatOf(value) is { FitsKeyLists: false }
                    ? formats.ToBase(value)
                    : value
            )
            .ToList();
        var targets = values
            .Zip(test.Operands, (value, operand) => formats.TargetOf(value, operand.TypeMapping))
            .ToList();
        var (name, contents) = AddList(
            test.List,
            targets,
            site: ValueList.Create<StoredColumn?>([.. values.Select(value => value.Column)])
        );
        return Condition($"{Row(values)} {context.Database.Values.KeyListSql(name, contents)}");
    }

    private (string Name, List<KeyColumn> Contents) AddList(
        SqlParameter list,
        List<ParameterTarget> targets,
        object site
    )
    {
        var name = parameters.Add(list, site);
        foreach (var (column, target) in targets.Index())
        {
            parameters.Targets[KeyListUse.NameOf(name, column)] = target;
        }

        return (name, targets.ConvertAll(ParameterTarget.KeyColumnOf));
    }

    private SqlSnippet WriteInSubquery(SqlExpression test)
    {
        var values = test.Operands.Select(WriteComparable).ToList();
        var (sql, columns) = WriteSelect(test.Subquery!, formats.ToComparable, namesColumns: false);
        if (!values.Zip(columns).All(pair => formats.HaveSameFormat(pair.First, pair.Second)))
        {
            values = values.ConvertAll(formats.ToBase);
            sql = WriteSelect(test.Subquery!, formats.ToBase, namesColumns: false).Sql;
        }

        return Condition($"{Row(values)} in ({sql})");
    }

    private SqlSnippet WriteScalarSubquery(SqlSelect query)
    {
        var (sql, columns) = WriteSelect(query, column => column, namesColumns: false);
        return columns[0] with { Text = $"({sql})", Precedence = Precedence.Atom };
    }

    private SqlSnippet WriteAggregate(SqlAggregate aggregate)
    {
        var keepsFormat = aggregate.Function is "min" or "max";
        var argument = aggregate.Argument switch
        {
            null => new SqlSnippet("*", Precedence.Atom),
            var value when keepsFormat || aggregate.Function == "count" => WriteComparable(value),
            var value => WriteValue(value),
        };
        var filter = aggregate.Filter == Sql.True ? "" : $" filter (where {WriteCondition(aggregate.Filter).Text})";
        var text = $"{aggregate.Function}({(aggregate.IsDistinct ? "distinct " : "")}{argument.Text}){filter}";
        return (keepsFormat ? argument : default) with { Text = text, Precedence = Precedence.Atom };
    }

    private SqlSnippet WriteRowNumber(SqlRowNumber number)
    {
        var partition = string.Join(
            ", ",
            number.Partition.Where(key => !IsConstant(key)).Select(key => WriteComparable(key).Text)
        );
        var order = WriteOrder(number.Order);
        var window =
            (partition.Length == 0 ? "" : $"partition by {partition} ")
            + (order.Length == 0 ? "" : $"order by {order}");
        return new SqlSnippet($"row_number() over ({window.TrimEnd()})", Precedence.Atom);
    }

    [GeneratedRegex(@"'[^']*'|\{(\d+)\}")]
    private static partial Regex Placeholder();
}
