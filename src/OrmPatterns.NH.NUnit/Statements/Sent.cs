using NUnit.Framework.Constraints;
using OrmPatterns.NH.Diagnostics.Findings;

namespace OrmPatterns.NH;

/// <summary>Constraints on a <see cref="SqlLog"/>, as in <c>Assert.That(log, Sent.Exactly(2, StatementKind.Select))</c>. A failure prints the statements.</summary>
public static class Sent
{
    /// <summary>No statement joins tables.</summary>
    public static Constraint NoJoins => new SqlConstraint("no joins", FindJoins);

    /// <summary>This many statements, of one kind or of all. Each statement of a batch counts.</summary>
    public static Constraint Exactly(int count, StatementKind? kind = null) =>
        Count("", count, kind, sent => sent == count);

    /// <summary>No more statements than this, of one kind or of all.</summary>
    public static Constraint AtMost(int count, StatementKind? kind = null) =>
        Count("at most ", count, kind, sent => sent <= count);

    /// <summary>The log has no findings, apart from those of these kinds.</summary>
    public static Constraint NoFindings(params SqlFindingKind[] except) => new SqlConstraint("no findings", log =>
        {
            var findings = log.Findings.Where(finding => !except.Contains(finding.Kind)).ToList();
            return findings.Count == 0 ? null : string.Join(Environment.NewLine, findings);
        });

    /// <summary>The statements name all these tables, and no other. Case and quotes do not count, nor does a schema that is left out.</summary>
    public static Constraint ToTables(params string[] tables) =>
        new SqlConstraint($"statements on {string.Join(", ", tables)}", log =>
        {
            var touched = log
                .Statements.SelectMany(statement => NormalizedSql.Of(statement.Sql).Tables)
                .Distinct(StringComparer.OrdinalIgnoreCase)
                .ToList();
            var touchesNoOther = touched.TrueForAll(table => tables.Any(name => Denotes(name, table)));
            if (touchesNoOther && tables.All(name => touched.Exists(table => Denotes(name, table))))
            {
                return null;
            }

            return $"statements on {(touched.Count == 0 ? "no table" : string.Join(", ", touched))}";
        });

    private static bool Denotes(string name, string table) =>
        $".{table}".EndsWith(
            $".{name.Replace("\"", "", StringComparison.Ordinal)}",
            StringComparison.OrdinalIgnoreCase
        );

    private static string? FindJoins(SqlLog log)
    {
        var numbers = log
            .Statements.Index()
            .Where(statement => NormalizedSql.Of(statement.Item.Sql).HasJoins)
            .Select(statement => $"#{statement.Index + 1}")
            .ToList();
        return numbers.Count == 0 ? null : $"joins in {string.Join(", ", numbers)}";
    }

    private static SqlConstraint Count(string bound, int count, StatementKind? kind, Func<int, bool> holds)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(count);
        return new SqlConstraint(bound + Words(count), log =>
        {
            var sent = log.Statements.Count(statement => kind is null || statement.Kind == kind);
            return holds(sent) ? null : Words(sent);
        });

        string Words(int number) =>
            $"{number} {kind?.ToString().ToLowerInvariant()} statement{(number == 1 ? "" : "s")}".Replace(
                "  ",
                " ",
                StringComparison.Ordinal
            );
    }
}
