using System.Data;
using System.Data.Common;
using NHibernate;
using NHibernate.Engine;
using NHibernate.SqlCommand;
using NHibernate.SqlTypes;
using OrmPatterns.NH.Sessions.Connections;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// Makes the commands of a compiled statement. One is pooled between calls, as parameters are costly to make.
/// </summary>
internal sealed class CommandTemplate(CompiledStatement statement, ISessionFactoryImplementor factory)
{
    private ManagedCommand? _pooled;

    public CompiledStatement Statement { get; } = statement;

    public SqlType[] ParameterTypes { get; } =
    [.. statement.Parameters.Select(parameter => parameter.TypeMapping.SqlTypes(factory)[0])];

    /// <summary>One placeholder for each parameter, from which NHibernate's driver makes them.</summary>
    public SqlString Placeholders => SqlString.Parse(string.Join(", ", ParameterTypes.Select(_ => "?")));

    /// <summary>Lends a command with the values of this call. The types bind them, as they do for NHibernate.</summary>
    public ManagedCommand Bind(QueryArguments arguments, ManagedConnection connection)
    {
        var command = Interlocked.Exchange(ref _pooled, null)
            ?? (ManagedCommand)
                factory.ConnectionProvider.Driver.GenerateCommand(CommandType.Text, Placeholders, ParameterTypes);
        command.CommandText = Statement.Sql;
        command.Statement = Statement;
        command.Connection = connection;
        Bind(command, arguments, firstParameter: 0);
        return command;
    }

    public void Bind(DbCommand command, QueryArguments arguments, int firstParameter)
    {
        var parameters = Statement.Parameters;
        for (var i = 0; i < parameters.Count; i++)
        {
            parameters[i]
                .TypeMapping.NullSafeSet(
                    command,
                    parameters[i].Value.Read(arguments),
                    firstParameter + i,
                    arguments.Session
                );
        }
    }

    /// <summary>Shows the statement to the session's interceptor, and returns whether that has changed it.</summary>
    public bool Intercept(ManagedCommand command, ISessionImplementor session)
    {
        var interceptor = session.Interceptor;
        if (interceptor == EmptyInterceptor.Instance)
        {
            return false;
        }

        var sql = command.CommandText;
        var shown = new SqlString(sql);
        var answer = interceptor.OnPrepareStatement(shown);
        var sent = ReferenceEquals(answer, shown) ? sql : answer?.ToString();
        if (sent == sql)
        {
            return false;
        }

        if (string.IsNullOrEmpty(sent))
        {
            throw new AssertionFailure("The interceptor's OnPrepareStatement returned no SQL.");
        }

        // The statement is written anew if its columns turn out to be stored in other formats.
        command.CommandText = sent;
        command.Statement = Statement.Edited(planned =>
            planned == sql ? sent : interceptor.OnPrepareStatement(new SqlString(planned)).ToString()
        );
        return true;
    }

    /// <summary>The values of a call, with each list as its items.</summary>
    public IEnumerable<TypedValue> ValuesOf(QueryArguments arguments) =>
        Statement.Parameters.SelectMany(parameter => TypedValuesOf(parameter, arguments));

    /// <summary>Takes back a command that nothing has changed but <see cref="Bind(QueryArguments, ManagedConnection)"/>.</summary>
    public void Return(ManagedCommand command)
    {
        // The pooled command must keep neither the values nor the unit of work alive.
        for (var i = 0; i < command.Values.Count; i++)
        {
            command.Values[i].Value = DBNull.Value;
        }

        command.Connection = null;
        _pooled = command;
    }

    private static IEnumerable<TypedValue> TypedValuesOf(SqlParameter parameter, QueryArguments arguments)
    {
        var value = parameter.Value.Read(arguments);
        return value is KeyList list ? list.Values : [new TypedValue(parameter.TypeMapping, value, isList: false)];
    }
}
