using System.CommandLine;
using System.Text;
using OrmPatterns.NH.Cli;
using OrmPatterns.NH.Storage.SqlText;

Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
var root = new Command("ormpatterns", "Tools for applications on NHibernate.")
{
    new System.CommandLine.Help.HelpOption(),
    new VersionOption(),
    new InspectCommand(),
    new ScaffoldCommand(),
    new MigrationCommand(),
};

// Response files are turned off, because the name of a log may begin with @.
var parsed = root.Parse(args, new ParserConfiguration { ResponseFileTokenReplacer = null });
if (parsed.Errors.Count > 0)
{
    var command = parsed.CommandResult.Command == root ? "" : $" {parsed.CommandResult.Command.Name}";
    Console.Error.WriteLine($"{SqlFormatter.Inert(parsed.Errors[0].Message)} See: ormpatterns{command} --help");
    return InspectCommand.BadInput;
}

return parsed.Invoke();
