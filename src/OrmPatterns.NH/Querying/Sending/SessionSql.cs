using System.Data;
using NHibernate.AdoNet.Util;
using NHibernate.Engine;
using NHibernate.SqlCommand;
using NHibernate.Type;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Querying;

/// <summary>Runs the library's own SQL in a session's transaction, with no flush. Each <c>?</c> takes a column of the arguments.</summary>
internal static class SessionSql
{
    public static async ValueTask<List<object?[]>> ReadAsync(
        this QueryContext context,
        string sql,
        IReadOnlyList<IType> columns,
        params (IType Type, object? Value)[] arguments
    )
    {
        using var command = context.Command(sql, arguments);
        using var reader = await command
            .Runner.QueryAsync(command, context.IsAsync, context.CancellationToken)
            .ConfigureAwait(false);
        var rows = new List<object?[]>();
        var names = Enumerable.Range(0, reader.FieldCount).Select(reader.GetName).ToArray();
        while (await context.ReadAsync(reader).ConfigureAwait(false))
        {
            rows.Add([
                .. columns.Select((type, i) => type.NullSafeGet(reader, names[i], context.Session, owner: null)),
            ]);
        }

        return rows;
    }

    public static async ValueTask<int> ExecuteAsync(
        this QueryContext context,
        string sql,
        params (IType Type, object? Value)[] arguments
    ) => (await context.ExecuteEachAsync(sql, [arguments]).ConfigureAwait(false))[0];

    /// <summary>Runs the statement once for each row of arguments, in one batch.</summary>
    public static async ValueTask<int[]> ExecuteEachAsync(
        this QueryContext context,
        string sql,
        IReadOnlyList<(IType Type, object? Value)[]> rows
    )
    {
        if (rows.Count == 0)
        {
            return [];
        }

        using var command = context.Command(sql, rows[0]);
        var requests = new List<Request>();
        foreach (var row in rows)
        {
            Bind(context, command, row);
            requests.Add(
                await command
                    .Runner.BindAsync(command, context.IsAsync, context.CancellationToken)
                    .ConfigureAwait(false)
            );
        }

        return await command
            .Runner.ExecuteAsync(command, requests, context.IsAsync, context.CancellationToken)
            .ConfigureAwait(false);
    }

    /// <summary>Prints a command that does not pass NHibernate's batcher, if <c>show_sql</c> is on.</summary>
    public static void Show(ManagedCommand command, ISessionImplementor session)
    {
        if (session.Factory.Settings.SqlStatementLogger is { LogToStdout: true } logger)
        {
            logger.LogCommand(command, FormatStyle.Basic);
        }
    }

    private static ManagedCommand Command(
        this QueryContext context,
        string sql,
        (IType Type, object? Value)[] arguments
    )
    {
        var factory = context.Session.Factory;
        var command = (ManagedCommand)
            factory.ConnectionProvider.Driver.GenerateCommand(
                CommandType.Text,
                SqlString.Parse(sql),
                [.. arguments.SelectMany(argument => argument.Type.SqlTypes(factory))]
            );
        command.Connection = context.Connection;
        Bind(context, command, arguments);
        Show(command, context.Session);
        return command;
    }

    private static void Bind(QueryContext context, ManagedCommand command, (IType Type, object? Value)[] arguments)
    {
        var index = 0;
        foreach (var (type, value) in arguments)
        {
            type.NullSafeSet(command, value, index, context.Session);
            index += type.GetColumnSpan(context.Session.Factory);
        }
    }
}
