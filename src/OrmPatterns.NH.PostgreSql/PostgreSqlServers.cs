using System.Data;
using System.Data.Common;
using Microsoft.Extensions.Logging;
using Npgsql;
using OrmPatterns.NH.Diagnostics.Logging;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>The data source, and which of its servers a connection goes to.</summary>
internal sealed class PostgreSqlServers : IDisposable
{
    private const int RecheckMilliseconds = 1000;

    private readonly bool _isOwned;
    private readonly bool _preparesByDefault;
    private readonly string? _connectionString;
    private NpgsqlDataSource _source;
    private long _nextRecheck;

    /// <summary>Uses the host's data source, which the host disposes.</summary>
    public PostgreSqlServers(NpgsqlDataSource source)
    {
        _source = source;
        Settings = new NpgsqlConnectionStringBuilder(source.ConnectionString);
        HasStandby = source is NpgsqlMultiHostDataSource && !Sets(Settings, "Target Session Attributes");
    }

    /// <summary>Creates a data source of the library's own.</summary>
    public PostgreSqlServers(string? connectionString)
        : this(Create(connectionString, prepares: true))
    {
        _connectionString = connectionString;
        _isOwned = true;
        var given = new NpgsqlConnectionStringBuilder(connectionString);
        _preparesByDefault = !Sets(given, "Max Auto Prepare");
        DecidesOnResets = !Sets(given, "No Reset On Close");
    }

    /// <summary>The connection settings, without the password.</summary>
    public NpgsqlConnectionStringBuilder Settings { get; }

    public bool HasStandby { get; }

    /// <summary>Whether the library alone uses the pool, and the connection string does not say when to reset a connection.</summary>
    public bool DecidesOnResets { get; }

    /// <summary>
    /// Stops preparing statements behind a pooler, or warns if the user asked for it.
    /// Behind a pooler, a statement's name may reach a server on which it means another client's statement.
    /// A pooler gives itself away by the process id that it makes up.
    /// </summary>
    public async Task AdaptToPoolerAsync(ILogger logger, CancellationToken cancellationToken)
    {
        if (Settings.MaxAutoPrepare == 0)
        {
            return;
        }

        var isBehindPooler =
            await IsPoolerAsync(mayLag: false).ConfigureAwait(false)
            || (HasStandby && await IsPoolerAsync(mayLag: true).ConfigureAwait(false));
        if (!isBehindPooler)
        {
            return;
        }

        if (!_preparesByDefault)
        {
            logger.PreparesBehindPooler();
            return;
        }

        StopPreparing();

        async Task<bool> IsPoolerAsync(bool mayLag)
        {
            using var connection = await OpenAsync(
                    new ConnectionRequest(ReadOnly: true, Isolation: null, mayLag),
                    async: true,
                    cancellationToken
                )
                .ConfigureAwait(false);
            using var command = new NpgsqlCommand("select pg_backend_pid()", connection);
            var reportedId = connection.ProcessID;
            var backendId = await command.ExecuteScalarAsync(cancellationToken).ConfigureAwait(false);
            return !reportedId.Equals(backendId);
        }
    }

    /// <summary>Turns off the automatic preparation of statements, unless the connection string or the host's data source asks for it.</summary>
    public void StopPreparing()
    {
        if (_preparesByDefault && Settings.MaxAutoPrepare > 0)
        {
            Interlocked.Exchange(ref _source, Create(_connectionString, prepares: false)).Dispose();
            Settings.MaxAutoPrepare = 0;
        }
    }

    public async ValueTask<NpgsqlConnection> OpenAsync(
        ConnectionRequest request,
        bool async,
        CancellationToken cancellationToken
    )
    {
        // NHibernate's own settings may ask for serializable too, which a standby cannot be.
        var role = request is { MayLag: true, Isolation: not IsolationLevel.Serializable }
            ? TargetSessionAttributes.PreferStandby
            : TargetSessionAttributes.Primary;
        var source = HasStandby ? ((NpgsqlMultiHostDataSource)_source).WithTargetSession(role) : _source;
        for (var isRepeat = false; ; isRepeat = true)
        {
            try
            {
                return async
                    ? await source.OpenConnectionAsync(cancellationToken).ConfigureAwait(false)
                    : source.OpenConnection();
            }
            catch (Exception failure) when (failure is NpgsqlException or System.Net.Sockets.SocketException)
            {
                // With several hosts, Npgsql reports a cancellation as a failure to connect.
                cancellationToken.ThrowIfCancellationRequested();
                // Npgsql gives no cause when it has tried no server, because it remembers none in the wanted role.
                var triedAServer = failure is PostgresException or { InnerException: not null };
                if (isRepeat || triedAServer || !TryForgetRoles())
                {
                    throw PostgreSqlErrors.OfConnecting(failure);
                }
            }
        }
    }

    public void Dispose()
    {
        if (_isOwned)
        {
            _source.Dispose();
        }
    }

    private static bool Sets(NpgsqlConnectionStringBuilder settings, string key) =>
        new DbConnectionStringBuilder { ConnectionString = settings.ConnectionString }.ContainsKey(key);

    private static NpgsqlDataSource Create(string? connectionString, bool prepares)
    {
        try
        {
            var settings = new NpgsqlConnectionStringBuilder(connectionString);
            if (prepares && !Sets(settings, "Max Auto Prepare"))
            {
                settings.MaxAutoPrepare = 256;
                settings.AutoPrepareMinUsages = 2;
            }

            return NpgsqlDataSource.Create(settings);
        }
        catch (ArgumentException failure)
        {
            throw new StartupException(
                $"The PostgreSQL connection string is not valid: {failure.Message}{Environment.NewLine}"
                    + "It looks like \"Host=localhost;Database=store;Username=app\".",
                failure
            );
        }
    }

    /// <summary>
    /// Makes Npgsql check the servers' roles again, once a second at most. It remembers each role for ten seconds,
    /// and would try no server for that long after a promotion or a restart.
    /// </summary>
    private bool TryForgetRoles()
    {
        var now = Environment.TickCount64;
        var due = Volatile.Read(ref _nextRecheck);
        if (
            _source is not NpgsqlMultiHostDataSource multiHost
            || now < due
            || Interlocked.CompareExchange(ref _nextRecheck, now + RecheckMilliseconds, due) != due
        )
        {
            return false;
        }

        multiHost.ClearDatabaseStates();
        return true;
    }
}
