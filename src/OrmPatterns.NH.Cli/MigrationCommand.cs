using System.CommandLine;
using OrmPatterns.NH.Cli.Migrating;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Cli;

/// <summary>The <c>migration</c> command, which writes the script that takes an application's database to its maps.</summary>
internal sealed class MigrationCommand : Command
{
    private readonly Option<string> _project = new("--project")
    {
        Description = "The application's project or folder, or its built .dll.",
        DefaultValueFactory = _ => ".",
    };
    private readonly Option<string> _output = new("--output")
    {
        Description = "The script to create. The default is standard output.",
    };
    private readonly Option<string> _database = new("--database")
    {
        Description = "The key of the database, if the host has several.",
    };
    private readonly Option<string[]> _rename = new("--rename")
    {
        Description = "OLD=NEW for a table, or TABLE.OLD=NEW for a column.",
    };
    private readonly Option<string[]> _drop = new("--drop")
    {
        Description = "TABLE, SCHEMA.TABLE.* or TABLE.COLUMN: drop it with its data.",
    };
    private readonly Option<string[]> _fill = new("--fill")
    {
        Description = "TABLE.COLUMN=SQL: the value for existing rows.",
    };
    private readonly Option<string[]> _convert = new("--convert")
    {
        Description = "TABLE.COLUMN: allow a change of type that may lose data.",
    };
    private readonly Option<bool> _keepUnmapped = new("--keep-unmapped")
    {
        Description = "Leave the tables, columns and unique keys that no map has.",
    };
    private readonly Argument<string[]> _arguments = new("ARGUMENTS")
    {
        Description = "After --, the arguments of the application.",
    };

    public MigrationCommand()
        : base("migration", "Writes the SQL script that changes an application's database to match its maps.")
    {
        Array.ForEach<Option>([_project, _output, _database, _rename, _drop, _fill, _convert, _keepUnmapped], Add);
        Add(_arguments);
        SetAction(RunAsync);
    }

    private static void Show(string text) =>
        Array.ForEach(text.ReplaceLineEndings("\n").Split('\n'), line =>
            Console.Error.WriteLine(SqlFormatter.Inert(line))
        );

    private static RequestedStep Parse(Option option, string text)
    {
        var sides = text.Split('=', 2);
        var dot = sides[0].LastIndexOf('.');
        string[] names = dot < 0 ? [sides[0]] : [sides[0][..dot], sides[0][(dot + 1)..]];
        if (option.Name == "--drop" && names is [var table, "*"])
        {
            names = [table];
        }

        var needsValue = option.Name is "--rename" or "--fill";
        var needsColumn = option.Name is "--fill" or "--convert";
        if (needsValue != (sides.Length == 2) || (needsColumn && names.Length < 2) || names.Concat(sides).Contains(""))
        {
            throw new BadInputException($"{option.Name} {text} is not valid. Write {option.Description}");
        }

        return new RequestedStep(option.Name, names[0], names.ElementAtOrDefault(1), sides.ElementAtOrDefault(1) ?? "");
    }

    private static async Task WriteAsync(string? output, string script)
    {
        if (script.Length == 0)
        {
            Show("The database matches the maps, so no script was written.");
        }
        else if (output is null)
        {
            Console.Write(
                Console.IsOutputRedirected ? script : string.Join('\n', script.Split('\n').Select(SqlFormatter.Inert))
            );
        }
        else
        {
            Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(output))!);
            await File.WriteAllTextAsync(output, script);
            Show($"Wrote {output}. Read it before you run it.");
        }
    }

    private async Task<int> RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        var resultFile = Path.GetTempFileName();
        try
        {
            await WriteAsync(parsed.GetValue(_output), await ScriptAsync(parsed, resultFile, cancellationToken));
            return 0;
        }
        catch (Exception failure) when (failure is BadInputException or IOException or UnauthorizedAccessException)
        {
            Show(failure.Message);
            return InspectCommand.BadInput;
        }
        finally
        {
            File.Delete(resultFile);
        }
    }

    private async Task<string> ScriptAsync(ParseResult parsed, string resultFile, CancellationToken cancellationToken)
    {
        var project = parsed.GetRequiredValue(_project);
        if (!Path.Exists(project))
        {
            throw new BadInputException($"{project} does not exist. Correct --project.");
        }

        if (parsed.GetValue(_output) is { } output && Path.Exists(output))
        {
            throw new BadInputException(
                $"{output} exists, and may have run somewhere. Give the new script another name."
            );
        }

        Option<string[]>[] options = [_rename, _drop, _fill, _convert];
        var steps = options.SelectMany(option => parsed.GetValue(option) ?? [], Parse);
        var request = new MigrationRequest(
            resultFile,
            parsed.GetValue(_database),
            parsed.GetValue(_keepUnmapped),
            [.. steps]
        );
        Show($"Running {project} until it has built its host.");
        var result = await ApplicationRun.AskAsync(
            project,
            parsed.GetValue(_arguments) ?? [],
            request,
            cancellationToken
        );
        return result.Script ?? throw new BadInputException($"{result.Failure}\nSee: ormpatterns migration --help");
    }
}
