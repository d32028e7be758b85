using System.Text.Json;
using System.Text.Json.Serialization;

namespace OrmPatterns.NH.Cli.Reporting;

/// <summary>Writes the whole summary as JSON, for other programs.</summary>
internal static class JsonReport
{
    private static readonly JsonSerializerOptions Options = new()
    {
        WriteIndented = true,
        DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    };

    public static void Write(LogSummary summary, Stream output)
    {
        var report = new
        {
            statements = summary.Statements,
            findings = summary.Findings.Select(finding => new
            {
                kind = finding.Name,
                count = finding.Count,
                sql = finding.Sql,
                remedy = finding.Remedy,
            }),
            shapes = summary.Shapes.Select(shape => new
            {
                kind = shape.Kind.ToString().ToLowerInvariant(),
                count = shape.Count,
                milliseconds = shape.Duration?.TotalMilliseconds,
                sql = shape.Sql,
            }),
            warnings = summary.Warnings,
        };
        JsonSerializer.Serialize(output, report, Options);
        output.WriteByte((byte)'\n');
    }
}
