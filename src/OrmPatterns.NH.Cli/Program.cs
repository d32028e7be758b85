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
};

// Response files are turned off, because the name of a log may begin with @.
var parsed = root.Parse(args, new ParserConfiguration { ResponseFileTokenReplacer = null });
if (parsed.Errors.Count > 0)
{
    Console.Error.WriteLine($"{SqlFormatter.Inert(parsed.Errors[0].Message)} See: ormpatterns inspect --help");
    return InspectCommand.BadInput;
}

return parsed.Invoke();
