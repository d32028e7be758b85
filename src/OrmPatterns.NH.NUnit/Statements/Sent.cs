using NUnit.Framework.Constraints;
using OrmPatterns.NH.Diagnostics.Findings;

namespace OrmPatterns.NH;

/// <summary>Constraints on a <see cref="SqlLog"/>, as in <c>Assert.That(log, Sent.Exactly(2, StatementKind.Select))</c>. A failure prints the statements.</summary>
public static class Sent
{
    /// <summary>No statement joins tables.</summary>
    public static Constraint NoJoins =>
        new SqlConstraint("no joins", log =>
            Numbers(log, statement => NormalizedSql.Of(statement.Sql).HasJoins) is { } numbers
                ? $"joins in {numbers}"
                : null
        );

    /// <summary>This many statements, of one kind or of all. Each statement of a batch counts.</summary>
    public static Constraint Exactly(int count, StatementKind? kind = null) =>
        Count("", count, kind, sent => sent == count);

    /// <summary>No more statements than this, of one kind or of all.</summary>
    public static Constraint AtMost(int count, StatementKind? kind = null) =>
        Count("at most ", count, kind, sent => sent <= count);

    /// <summary>The log has no findings, apart from those of these kinds.</summary>
    public static Constraint NoFindings(params SqlFindingKind[] except) =>
        new SqlConstraint("no findings", log =>
            log.Findings.Where(finding => !except.Contains(finding.Kind)).ToList() is [_, ..] found
                ? string.Join(Environment.NewLine, found.Select(finding => finding.ToString()))
                : null
        );

    /// <summary>The statements name all these tables, and no other. Case and quotes do not count, nor does a schema that is left out.</summary>
    public static Constraint ToTables(params string[] tables) =>
        new SqlConstraint($"statements on {string.Join(", ", tables)}", log =>
        {
            var touched = log
                .Statements.SelectMany(statement => NormalizedSql.Of(statement.Sql).Tables)
                .Distinct(StringComparer.OrdinalIgnoreCase)
                .ToList();
            return
                touched.TrueForAll(table => tables.Any(name => Denotes(name, table)))
                && tables.All(name => touched.Exists(table => Denotes(name, table)))
                ? null
                : $"statements on {(touched.Count == 0 ? "no table" : string.Join(", ", touched))}";
        });

    private static bool Denotes(string name, string table) =>
        $".{table}".EndsWith(
            $".{name.Replace("\"", "", StringComparison.Ordinal)}",
            StringComparison.OrdinalIgnoreCase
        );

    private static string? Numbers(SqlLog log, Func<SqlStatement, bool> test) =>
        log
            .Statements.Index()
            .Where(statement => test(statement.Item))
            .Select(statement => $"#{statement.Index + 1}")
            .ToList()
            is [_, ..] numbers
            ? string.Join(", ", numbers)
            : null;

    private static SqlConstraint Count(string bound, int count, StatementKind? kind, Func<int, bool> holds)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(count);
        return new SqlConstraint(bound + Words(count), log =>
            log.Statements.Count(statement => (kind ?? statement.Kind) == statement.Kind) is var sent && holds(sent)
                ? null
                : Words(sent)
        );

        string Words(int number) =>
            $"{number} {kind?.ToString().ToLowerInvariant()} statement{(number == 1 ? "" : "s")}".Replace(
                "  ",
                " ",
                StringComparison.Ordinal
            );
    }
}
