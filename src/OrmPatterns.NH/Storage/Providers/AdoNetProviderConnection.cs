using System.Data.Common;

namespace OrmPatterns.NH.Storage.Providers;

/// <summary>A connection of a plain configuration, on any driver. Its owner ends the transaction and closes it.</summary>
internal sealed class AdoNetProviderConnection(DbConnection connection, DbTransaction? transaction = null)
    : ProviderConnection
{
    public override DbConnection Connection => connection;

    public override async ValueTask<DbDataReader> QueryAsync(
        Request request,
        bool async,
        CancellationToken cancellationToken
    )
    {
        var command = CommandFor(request);
        try
        {
            return new OwningReader(await command.ExecuteReaderAsync(cancellationToken).ConfigureAwait(false), command);
        }
        catch
        {
            command.Dispose();
            throw;
        }
    }

    public override async ValueTask<int> ExecuteAsync(Request request, bool async, CancellationToken cancellationToken)
    {
        using var command = CommandFor(request);
        return await command.ExecuteNonQueryAsync(cancellationToken).ConfigureAwait(false);
    }

    public override ValueTask<int[]> ExecuteBatchAsync(
        IReadOnlyList<Request> requests,
        bool async,
        CancellationToken cancellationToken
    ) =>
        requests
            .ToAsyncEnumerable()
            .Select((request, token) => ExecuteAsync(request, async, token))
            .ToArrayAsync(cancellationToken);

    public override ValueTask CommitAsync(bool async) => default;

    public override ValueTask ReleaseAsync(bool async) => default;

    private DbCommand CommandFor(Request request)
    {
        var command = connection.CreateCommand();
        command.CommandText = request.Sql;
        command.Transaction = transaction;
        foreach (var (name, value, _) in request.Arguments)
        {
            var parameter = command.CreateParameter();
            parameter.ParameterName = name;
            parameter.Value = value;
            command.Parameters.Add(parameter);
        }

        return command;
    }

    private sealed class OwningReader(DbDataReader inner, DbCommand command) : ForwardingReader(inner)
    {
        protected override void OnClosed() => command.Dispose();
    }
}
