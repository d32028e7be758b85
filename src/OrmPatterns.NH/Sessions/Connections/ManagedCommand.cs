using System.Data;
using System.Data.Common;
using System.Diagnostics.CodeAnalysis;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.SqlText;
using OrmPatterns.NH.Storage.ValueConversion;

namespace OrmPatterns.NH.Sessions.Connections;

/// <summary>A command of a <see cref="ManagedConnection"/>. It only holds text and values; the runner does the work.</summary>
internal sealed class ManagedCommand(Database database) : DbCommand
{
    private readonly ManagedParameters _parameters = new();
    private string _text = "";
    private int? _timeout;

    [AllowNull]
    public override string CommandText
    {
        get => _text;
        set
        {
            _text = ParameterMask.Remove(value ?? "");
            Statement = null;
        }
    }

    public override int CommandTimeout
    {
        get => _timeout ?? 30;
        set => _timeout = value;
    }

    public override CommandType CommandType
    {
        get => CommandType.Text;
        set
        {
            if (value != CommandType.Text)
            {
                throw new NotSupportedException("Commands are text. Call a procedure with a CALL statement.");
            }
        }
    }

    public override bool DesignTimeVisible { get; set; }

    public override UpdateRowSource UpdatedRowSource { get; set; }

    public KnownStatement? Statement { get; set; }

    /// <summary>Whether its reader stays open while the caller works on the rows.</summary>
    public bool IsStreamed { get; set; }

    /// <summary>
    /// Whether its text has a name that is new each time, so that its statement is not worth caching.
    /// </summary>
    public bool IsOneOff { get; set; }

    public IReadOnlyList<DbParameter> Values => _parameters.Items;

    public StatementRunner Runner =>
        (DbConnection as ManagedConnection)?.Runner
        ?? throw new InvalidOperationException(
            "The session runs on a connection that OrmPatterns.NH did not make. Open it without a connection of your own."
        );

    protected override DbConnection? DbConnection { get; set; }

    protected override DbParameterCollection DbParameterCollection => _parameters;

    /// <summary>Without effect: a command always runs in its connection's transaction.</summary>
    protected override DbTransaction? DbTransaction { get; set; }

    public ManagedCommand CreateAnother() => new(database) { Connection = DbConnection };

    public Request ToRequest(StatementPlan plan) =>
        new(plan.Sql, plan.Bind(Values), _timeout) { OnlyReads = Statement!.OnlyReads };

    public override void Cancel() => (DbConnection as ManagedConnection)?.Lease.Cancel();

    public override void Prepare() { }

    public override int ExecuteNonQuery() =>
        Runner.ExecuteAsync(this, rows: null, async: false, default).GetResultSynchronously()[0];

    public override async Task<int> ExecuteNonQueryAsync(CancellationToken cancellationToken) =>
        (await Runner.ExecuteAsync(this, rows: null, async: true, cancellationToken).ConfigureAwait(false))[0];

    public override object? ExecuteScalar()
    {
        using var reader = ExecuteReader();
        return reader.Read() ? reader.GetValue(0) : null;
    }

    public override async Task<object?> ExecuteScalarAsync(CancellationToken cancellationToken)
    {
        using var reader = await ExecuteReaderAsync(cancellationToken).ConfigureAwait(false);
        return await reader.ReadAsync(cancellationToken).ConfigureAwait(false) ? reader.GetValue(0) : null;
    }

    protected override DbParameter CreateDbParameter() => database.CreateParameter();

    protected override DbDataReader ExecuteDbDataReader(CommandBehavior behavior) =>
        StartQueryAsync(behavior, async: false, default).GetResultSynchronously();

    protected override Task<DbDataReader> ExecuteDbDataReaderAsync(
        CommandBehavior behavior,
        CancellationToken cancellationToken
    ) => StartQueryAsync(behavior, async: true, cancellationToken).AsTask();

    private ValueTask<DbDataReader> StartQueryAsync(
        CommandBehavior behavior,
        bool async,
        CancellationToken cancellationToken
    )
    {
        if (behavior.HasFlag(CommandBehavior.SchemaOnly) && Runner.StatementOf(this).WritesOrLocks)
        {
            throw new NotSupportedException(
                "SchemaOnly would run this statement, which writes. Describe a select instead."
            );
        }

        return Runner.StartQueryAsync(this, async, cancellationToken);
    }
}
