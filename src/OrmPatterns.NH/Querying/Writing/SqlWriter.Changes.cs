using OrmPatterns.NH.Storage.ValueConversion;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>Gives a column a value.</summary>
internal sealed record SqlAssignment(string Name, MappedColumn? Column, SqlExpression Value);

/// <summary>This part writes updates, deletes and inserts.</summary>
internal sealed partial class SqlWriter
{
    /// <summary>Writes an UPDATE.</summary>
    /// <param name="table">The table to change.</param>
    /// <param name="assignments">The new values.</param>
    /// <param name="values">A table that has the new values of each row, where the row alone does not tell them.</param>
    /// <param name="where">Picks the rows, or joins them to that table.</param>
    public string WriteUpdate(
        SqlTable table,
        IReadOnlyList<SqlAssignment> assignments,
        SqlDerivedTable? values,
        SqlExpression where
    )
    {
        var from = values is null ? "" : $" from {WriteSource(values)}";
        var set = string.Join(
            ", ",
            assignments.Select(assignment => $"{assignment.Name} = {WriteAssigned(assignment)}")
        );
        return $"update {table.Name} as {table.Alias} set {set}{from}{Clause(" where ", where)}";
    }

    public string WriteDelete(SqlTable table, SqlExpression where) =>
        $"delete from {table.Name} as {table.Alias}{Clause(" where ", where)}";

    /// <summary>
    /// Writes an INSERT from a select. The values read the sources of <paramref name="rows"/>, which is neither grouped
    /// nor paged.
    /// </summary>
    public string WriteInsert(string table, IReadOnlyList<SqlAssignment> assignments, SqlSelect rows)
    {
        var from = WriteFrom(rows);
        var names = string.Join(", ", assignments.Select(assignment => assignment.Name));
        var values = string.Join(", ", assignments.Select(WriteAssigned));
        var order = WriteOrder(rows.OrderBy);
        var where = Clause(" where ", rows.Where);
        var orderBy = order.Length == 0 ? "" : $" order by {order}";
        return $"insert into {table} ({names}) select {values}{from}{where}{orderBy}";
    }

    /// <summary>The value in the column's stored format, and checked against its limits.</summary>
    private string WriteAssigned(SqlAssignment assignment)
    {
        if (assignment.Value.IsNullLiteral())
        {
            return "null";
        }

        if (assignment.Column is not { } column)
        {
            return WriteValue(assignment.Value).Text;
        }

        var facts = formats.FactsOf(column, isCompared: false);
        if (assignment.Value is SqlParameter parameter)
        {
            return parameters.Write(parameter, column, new ParameterTarget(column, facts, IsWritten: true)).Text;
        }

        var rules = context.Database.Values;
        var value = WriteStored(assignment.Value);
        var isCopy = formats.FormatOf(value) == facts.Format;
        var needsConversion = !isCopy && facts.Format != rules.BaseFormat(column.Kind);
        var limits = column.Limits.Or(facts.Limits);
        var computed = (isCopy ? value : formats.ToBase(value)).Text;
        return column.Kind == ValueKind.Other
            ? computed
            : rules.Store(computed, column, needsConversion ? facts.Format : null, limits);
    }
}
