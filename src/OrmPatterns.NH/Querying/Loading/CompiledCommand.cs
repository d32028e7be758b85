using System.Data;
using System.Data.Common;
using NHibernate.Engine;
using NHibernate.SqlCommand;
using NHibernate.SqlTypes;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.ValueConversion;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// One call of a compiled statement that is sent by NHibernate's batcher, so that the session's interceptor and
/// NHibernate's log see it.
/// </summary>
internal sealed class CompiledCommand(CommandTemplate template, QueryParameters parameters) : ISqlCommand, IKnownCommand
{
    private CompiledStatement _statement = template.Statement;

    public SqlType[] ParameterTypes => template.ParameterTypes;

    public SqlString Query => new(_statement.Sql);

    public QueryParameters QueryParameters => parameters;

    public KnownStatement Statement => _statement;

    private QueryArguments Arguments => (QueryArguments)parameters.OptionalObject;

    public ManagedCommand Prepare(ISessionImplementor session)
    {
        var comment =
            session.Factory.Settings.IsCommentsEnabled && parameters.Comment is { } text
                ? $"/* {text.Replace("*", " * ", StringComparison.Ordinal)} */ "
                : "";
        var sql = comment + _statement.Sql;
        var command = (ManagedCommand)
            session.Batcher.PrepareQueryCommand(CommandType.Text, new SqlString(sql), ParameterTypes);
        var sent = command.CommandText;
        command.Statement =
            sent == _statement.Sql
                ? _statement
                : _statement.Edited(planned => comment + planned == sql ? sent : Intercepted(comment + planned));
        if (parameters.RowSelection?.Timeout is int timeout && timeout != RowSelection.NoValue)
        {
            command.CommandTimeout = timeout;
        }

        Bind(command, session);
        return command;

        // The statement is written anew if its columns turn out to have other stored formats, and the interceptor must
        // see that text too.
        string Intercepted(string planned) => session.Interceptor.OnPrepareStatement(new SqlString(planned)).ToString();
    }

    public void ResetParametersIndexesForTheCommand(int singleSqlParametersOffset) =>
        _statement = template.Statement.NumberedFrom(singleSqlParametersOffset);

    public void Bind(DbCommand command, ISessionImplementor session) =>
        template.Bind(command, Arguments, firstParameter: 0);

    public void Bind(
        DbCommand command,
        IList<NHibernate.SqlCommand.Parameter> commandQueryParametersList,
        int singleSqlParametersOffset,
        ISessionImplementor session
    ) => template.Bind(command, Arguments, singleSqlParametersOffset);

    public Task BindAsync(DbCommand command, ISessionImplementor session, CancellationToken cancellationToken) =>
        BindAsync(command, [], singleSqlParametersOffset: 0, session, cancellationToken);

    public Task BindAsync(
        DbCommand command,
        IList<NHibernate.SqlCommand.Parameter> commandQueryParametersList,
        int singleSqlParametersOffset,
        ISessionImplementor session,
        CancellationToken cancellationToken
    )
    {
        template.Bind(command, Arguments, singleSqlParametersOffset);
        return Task.CompletedTask;
    }
}
