using NUnit.Framework.Constraints;
using OrmPatterns.NH.Diagnostics.Logging;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH;

/// <summary>An NUnit constraint on a <see cref="SqlLog"/>, which prints the log's statements when it fails.</summary>
/// <param name="description">What is expected.</param>
/// <param name="fault">Says what was sent instead, or gives null.</param>
internal sealed class SqlConstraint(string description, Func<SqlLog, string?> fault) : Constraint
{
    private const int MaxShown = 30;

    public override string Description => description;

    public override ConstraintResult ApplyTo<TActual>(TActual actual)
    {
        if (actual is not SqlLog log)
        {
            throw new ArgumentException("This constraint takes the result of SqlLog.Capture().", nameof(actual));
        }

        if (!StatementSource.AnyExists)
        {
            throw new InvalidOperationException(
                "No session factory reports its statements, so the log is empty whatever was sent. Call EnableSqlLog() on the Configuration."
            );
        }

        return new Result(this, log, fault(log));
    }

    private sealed class Result(SqlConstraint constraint, SqlLog log, string? fault)
        : ConstraintResult(constraint, log, fault is null)
    {
        public override void WriteActualValueTo(MessageWriter writer) => writer.Write(fault ?? constraint.Description);

        public override void WriteAdditionalLinesTo(MessageWriter writer)
        {
            var statements = log.Statements;
            foreach (var (index, statement) in statements.Take(MaxShown).Index())
            {
                var same = statements.Take(index).ToList().FindIndex(earlier => earlier.Sql == statement.Sql);
                var values = string.Concat(
                    statement.Parameters.Select(pair =>
                        $", {pair.Key} = {SqlFormatter.Inert(ValueText.Of(pair.Value) ?? "NULL")}"
                    )
                );
                writer.WriteLine(
                    FormattableString.Invariant(
                        $"  #{index + 1}: {statement.RowCount} rows, {statement.Duration.TotalMilliseconds:0.0} ms{values}"
                    )
                );
                writer.WriteLine(same < 0 ? SqlFormatter.Indented(statement.Sql, "    ") : $"    as #{same + 1}");
            }

            if (statements.Count > MaxShown)
            {
                writer.Write($"  ... and {statements.Count - MaxShown} more{Environment.NewLine}");
            }
        }
    }
}
