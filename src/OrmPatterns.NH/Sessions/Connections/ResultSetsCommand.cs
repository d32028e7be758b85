using System.Data;
using System.Data.Common;
using NHibernate;
using NHibernate.Driver;
using NHibernate.Engine;
using NHibernate.SqlCommand;
using OrmPatterns.NH.Storage.ValueConversion;

namespace OrmPatterns.NH.Sessions.Connections;

/// <summary>A command whose statement need not be read from its text.</summary>
internal interface IKnownCommand
{
    KnownStatement Statement { get; }
}

/// <summary>Sends the queries of a batch of futures as one command, in which each is planned by itself.</summary>
internal sealed class ResultSetsCommand(ISessionImplementor session, ConnectionSource source)
    : BasicResultSetsCommand(session)
{
    protected override void BindParameters(DbCommand command)
    {
        // A limit finds its parameter by its place in this list, and the text of a compiled statement has no placeholders.
        var parameters = Commands
            .SelectMany(part =>
                part is IKnownCommand
                    ? part.ParameterTypes.Select(_ => Parameter.Placeholder)
                    : part.Query.GetParameters()
            )
            .ToList();
        ForEachSqlCommand((part, offset) => part.Bind(command, parameters, offset, Session));
        AttachStatement((ManagedCommand)command);
    }

    /// <summary>Gives the command a statement that is made of those of its parts, if any part is compiled.</summary>
    private void AttachStatement(ManagedCommand command)
    {
        if (!Commands.Exists(part => part is IKnownCommand))
        {
            return;
        }

        var driver = Session.Factory.ConnectionProvider.Driver;
        var parts = new List<(KnownStatement Statement, Range Parameters)>();
        ForEachSqlCommand(
            (part, offset) => parts.Add((StatementOf(part, offset), offset..(offset + part.ParameterTypes.Length)))
        );
        var batch = new BatchStatement(parts)
        {
            WritesOrLocks = parts.Exists(part => part.Statement.WritesOrLocks),
            OnlyReads = parts.TrueForAll(part => part.Statement.OnlyReads),
        };
        command.Statement =
            Session.Interceptor == EmptyInterceptor.Instance
                ? batch
                : batch.Edited(sql =>
                    command.CommandText.StartsWith(sql, StringComparison.Ordinal)
                        ? sql
                        : Session.Interceptor.OnPrepareStatement(new SqlString(sql)).ToString()
                );

        KnownStatement StatementOf(ISqlCommand part, int offset)
        {
            if (part is IKnownCommand known)
            {
                return known.Statement;
            }

            // A parameter without a position, such as a limit, is numbered by where it stands in the whole batch.
            var query = part.Query.Copy();
            foreach (var (i, parameter) in query.GetParameters().Index())
            {
                parameter.ParameterPosition ??= offset + i;
            }

            using var partCommand = driver.GenerateCommand(CommandType.Text, query, []);
            return source.Statements.Get(partCommand.CommandText);
        }
    }
}
