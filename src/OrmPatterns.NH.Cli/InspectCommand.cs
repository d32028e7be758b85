using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;
using OrmPatterns.NH.Cli.Reading;
using OrmPatterns.NH.Cli.Reporting;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Cli;

/// <summary>The <c>inspect</c> command, which reads SQL logs and reports their statements and findings.</summary>
internal sealed class InspectCommand : Command
{
    public const int BadInput = 2;

    private readonly Argument<string[]> _files = new("FILE")
    {
        Description = "Log files, or - for standard input.",
        Arity = ArgumentArity.OneOrMore,
    };
    private readonly Option<bool> _json = new("--json") { Description = "Write the result as JSON." };
    private readonly Option<bool> _failOnFindings = new("--fail-on-findings")
    {
        Description = "Exit with 1 if there is a finding.",
    };
    private readonly Option<string> _encoding = new("--encoding")
    {
        Description = "The encoding of text that is not UTF-8 or UTF-16, such as ibm850. The default is windows-1252.",
    };

    private readonly Option<int> _top = Number(
        "--top",
        20,
        least: 0,
        "How many shapes and findings the text shows. JSON has all."
    );
    private readonly Option<int> _nPlusOne = Number(
        "--n-plus-one",
        SqlFindingOptions.Default.NPlusOneCount,
        least: 2,
        "How many selects of one shape are an N+1."
    );
    private readonly Option<int> _unbatched = Number(
        "--unbatched",
        SqlFindingOptions.Default.UnbatchedWriteCount,
        least: 2,
        "How many single writes should have been a batch."
    );
    private readonly Option<int> _large = Number(
        "--large-rows",
        SqlFindingOptions.Default.LargeResultRows,
        least: 1,
        "How many rows are too many without a limit."
    );
    private readonly Option<int> _slow = Number(
        "--slow-ms",
        (int)SqlFindingOptions.Default.SlowStatement.TotalMilliseconds,
        least: 1,
        "From when on a statement is slow."
    );

    public InspectCommand()
        : base("inspect", "Counts the statement shapes in SQL logs, and finds N+1 selects and other faults.")
    {
        Add(_files);
        Array.ForEach<Option>([_json, _failOnFindings, _encoding, _top, _nPlusOne, _unbatched, _large, _slow], Add);
        SetAction(Run);
    }

    private static Option<int> Number(string name, int defaultValue, int least, string description) =>
        new(name)
        {
            Description = description,
            DefaultValueFactory = _ => defaultValue,
            CustomParser = argument => ParseNumber(argument, name, least),
        };

    private static int ParseNumber(ArgumentResult argument, string name, int least)
    {
        if (!int.TryParse(argument.Tokens[0].Value, CultureInfo.InvariantCulture, out var number) || number < least)
        {
            argument.AddError($"{name} takes a whole number of at least {least}.");
        }

        return number;
    }

    private int Run(ParseResult parsed)
    {
        var summary = new LogSummary(
            new SqlFindingOptions
            {
                NPlusOneCount = parsed.GetValue(_nPlusOne),
                UnbatchedWriteCount = parsed.GetValue(_unbatched),
                LargeResultRows = parsed.GetValue(_large),
                SlowStatement = TimeSpan.FromMilliseconds(parsed.GetValue(_slow)),
            }
        );
        try
        {
            var files = parsed.GetRequiredValue(_files);
            var legacy = LogText.EncodingNamed(parsed.GetValue(_encoding) ?? "windows-1252");
            Array.ForEach(files, LogFile.Check);
            Array.ForEach(files, file => LogFile.Read(file, legacy, summary));
        }
        catch (BadInputException failure)
        {
            Console.Error.WriteLine(SqlFormatter.Inert(failure.Message));
            return BadInput;
        }

        summary.Warnings.ForEach(warning => Console.Error.WriteLine(SqlFormatter.Inert(warning)));
        if (parsed.GetValue(_json))
        {
            using var output = Console.OpenStandardOutput();
            JsonReport.Write(summary, output);
        }
        else
        {
            TextReport.Write(summary, parsed.GetValue(_top), Console.Out);
        }

        if (!parsed.GetValue(_failOnFindings))
        {
            return 0;
        }

        // A build that checks the wrong file must not pass.
        if (summary.Statements == 0)
        {
            return BadInput;
        }

        return summary.Findings.Count > 0 ? 1 : 0;
    }
}
