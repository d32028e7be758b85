using System.CommandLine;
using System.Data.Common;
using System.Net.Sockets;
using OrmPatterns.NH.Cli.Scaffolding;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Cli;

/// <summary>The <c>scaffold</c> command, which writes entities, maps and repositories for an existing database.</summary>
internal sealed class ScaffoldCommand : Command
{
    private readonly Option<string> _sqlite = new("--sqlite")
    {
        Description = "An SQLite file, or its connection string.",
    };
    private readonly Option<string> _postgres = new("--postgres") { Description = "A PostgreSQL connection string." };
    private readonly Option<string> _output = new("--output")
    {
        Description = "The folder to write to.",
        Required = true,
    };
    private readonly Option<string> _namespace = new("--namespace")
    {
        Description = "The namespace of the code.",
        Required = true,
    };
    private readonly Option<string[]> _tables = new("--table")
    {
        Description = "A table or view to include. Repeat it for several; the default is all.",
    };
    private readonly Option<string[]> _schemas = new("--schema")
    {
        Description = "A schema to include. Repeat it for several; the default is all.",
    };
    private readonly Option<bool> _oneToOne = new("--one-to-one")
    {
        Description = "Map a table whose key refers to another as one-to-one, not as a subclass.",
    };
    private readonly Option<bool> _force = new("--force") { Description = "Overwrite files that exist." };

    public ScaffoldCommand()
        : base("scaffold", "Writes entities, maps and repositories for an existing database.")
    {
        Array.ForEach<Option>([_sqlite, _postgres, _output, _namespace, _tables, _schemas, _oneToOne, _force], Add);
        SetAction((parsed, _) => RunAsync(parsed));
    }

    private static void Show(string line) => Console.Error.WriteLine(SqlFormatter.Inert(line));

    private static void Write(string folder, List<(string Path, string Text)> files, bool overwrites)
    {
        var existing = files.FindAll(file => Path.Exists(Path.Combine(folder, file.Path)));
        if (existing.Count > 0 && !overwrites)
        {
            throw new BadInputException(
                $"{existing.Count} of the files exist in {folder}, such as {existing[0].Path}, so nothing was written. Pass --force to overwrite them."
            );
        }

        foreach (var (path, text) in files)
        {
            var target = Path.Combine(folder, path);
            Directory.CreateDirectory(Path.GetDirectoryName(target)!);
            File.WriteAllText(target, text);
        }
    }

    private async Task<int> RunAsync(ParseResult parsed)
    {
        try
        {
            await ScaffoldAsync(parsed);
            return 0;
        }
        catch (BadInputException failure)
        {
            Show(failure.Message);
        }
        catch (Exception failure) when (failure is DbException or SocketException or ArgumentException)
        {
            Show($"The database cannot be read: {failure.Message.TrimEnd('.')}. Check the connection string.");
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            Show($"The files cannot be written: {failure.Message}");
        }

        return InspectCommand.BadInput;
    }

    private async Task ScaffoldAsync(ParseResult parsed)
    {
        var namespaceName = parsed.GetRequiredValue(_namespace);
        if (!Identifiers.IsNamespace(namespaceName))
        {
            throw new BadInputException($"{namespaceName} is not a C# namespace. Write one such as Shop.Data.");
        }

        var notes = new List<string>();
        using var database = Open(parsed);
        var tables = await new SchemaReader(database, notes, Show).ReadAsync(
            parsed.GetValue(_schemas) ?? [],
            parsed.GetValue(_tables) ?? []
        );
        var entities = await new EntityPlanner(database, notes, namespaceName).PlanAsync(
            tables,
            parsed.GetValue(_oneToOne)
        );
        if (entities.Count == 0)
        {
            throw new BadInputException(
                $"The database has no table that can be mapped. {string.Join(' ', notes)}".TrimEnd()
            );
        }

        var folder = parsed.GetRequiredValue(_output);
        Write(folder, [.. entities.SelectMany(new CodeWriter(namespaceName).FilesOf)], parsed.GetValue(_force));
        Console.WriteLine(
            SqlFormatter.Inert($"Wrote {entities.Count} entities, with their maps and repositories, to {folder}.")
        );
        notes.ForEach(note => Console.WriteLine(SqlFormatter.Inert($"- {note}")));
    }

    private SourceDatabase Open(ParseResult parsed) =>
        (parsed.GetValue(_sqlite), parsed.GetValue(_postgres)) switch
        {
            ({ } sqlite, null) => SourceDatabase.OpenSqlite(sqlite),
            (null, { } postgres) => SourceDatabase.OpenPostgreSql(postgres),
            _ => throw new BadInputException("Name one database, with --sqlite or --postgres."),
        };
}
