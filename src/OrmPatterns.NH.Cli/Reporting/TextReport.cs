using OrmPatterns.NH.Storage.SqlText;
using static System.FormattableString;

namespace OrmPatterns.NH.Cli.Reporting;

/// <summary>Writes the most frequent statements and the first findings, for a person to read.</summary>
internal static class TextReport
{
    private const int Width = 150;

    public static void Write(LogSummary summary, int top, TextWriter output)
    {
        if (summary.Statements == 0)
        {
            output.WriteLine("No SQL statements were found.");
            return;
        }

        var shapes = summary.Shapes;
        var findings = summary.Findings;
        output.WriteLine($"{Count(summary.Statements, "statement")} in {Count(shapes.Count, "shape")}");
        output.WriteLine();
        foreach (var shape in shapes.Take(top))
        {
            var duration = shape.Duration is { } time ? Invariant($"{time.TotalMilliseconds, 10:N0} ms") : "";
            output.WriteLine(Invariant($"{shape.Count, 10:N0}{duration}  {Short(shape.Sql)}"));
        }

        WriteRest(shapes.Count - top, "shape", output);
        output.WriteLine();
        output.WriteLine(findings.Count == 0 ? "No findings" : Count(findings.Count, "finding"));
        foreach (var finding in findings.Take(top))
        {
            output.WriteLine();
            output.WriteLine(finding);
        }

        WriteRest(findings.Count - top, "finding", output);
    }

    private static string Count(long count, string noun) => Invariant($"{count:N0} {noun}{(count == 1 ? "" : "s")}");

    private static void WriteRest(int rest, string noun, TextWriter output)
    {
        if (rest > 0)
        {
            output.WriteLine($"... and {Count(rest, $"more {noun}")}; raise --top, or use --json.");
        }
    }

    /// <summary>Shortens SQL to one line. The columns of a select tell least, so they are dropped first.</summary>
    private static string Short(string sql)
    {
        var from = sql.IndexOf(" from ", StringComparison.OrdinalIgnoreCase);
        var text =
            sql.Length > Width && from > 40 && sql.StartsWith("select ", StringComparison.OrdinalIgnoreCase)
                ? $"{sql[..6]} ...{sql[from..]}"
                : sql;
        return SqlFormatter.Inert(text.Length > Width ? $"{text[..Width]} ..." : text);
    }
}
