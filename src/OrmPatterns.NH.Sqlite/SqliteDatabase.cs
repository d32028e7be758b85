using System.Data.Common;
using System.Diagnostics;
using System.Globalization;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sqlite;

/// <summary>
/// Readers share a pool, and writers queue for one connection. A writer takes the write lock when it begins, since
/// SQLite fails at once, and does not wait, when a transaction that has read wants to write after another.
/// </summary>
internal sealed class SqliteDatabase : Database
{
    private static readonly HashSet<string> Reserved = new(
        (
            "add all alter and as autoincrement between case check collate commit constraint create cross current_date current_time "
            + "current_timestamp default deferrable delete distinct drop else escape except exists foreign from full group having in index "
            + "inner insert intersect into is isnull join left limit natural not nothing notnull null on or order outer primary references "
            + "returning right select set table then to transaction union unique update using values when where"
        ).Split(' '),
        StringComparer.OrdinalIgnoreCase
    );

    private readonly SqliteSettings _settings;
    private readonly Driver _driver;
    private readonly ConnectionPool _writer;
    private readonly ConnectionPool _readers;
    private readonly Checkpoints _checkpoints;
    private volatile bool _isWal;

    public SqliteDatabase(SqliteSettings settings, Driver driver)
    {
        _settings = settings;
        _driver = driver;
        _checkpoints = new Checkpoints(() => Open(onlyReads: false));
        _writer = new ConnectionPool(1, () => Open(onlyReads: false));

        // A second connection to an in-memory database would be a second database.
        _readers = settings.IsInMemory ? _writer : new ConnectionPool(settings.MaxReaders, () => Open(onlyReads: true));
    }

    public override DatabaseName Name => new("sqlite", Path.GetFileName(_settings.Path));

    public override Type DialectType => typeof(SqliteDialect);

    public override string StockDriver => nameof(NHibernate.Driver.SQLite20Driver);

    public override ValueRules Values { get; } = new SqliteValues();

    public override SqlSyntax Syntax { get; } = new SqliteSyntax();

    public override Catalog Catalog { get; } = new SqliteCatalog();

    public override FullText FullText { get; } = new SqliteFullText();

    public override string ParameterPrefix => "@";

    public override bool InterleavesReaders => true;

    public override bool HasSingleWriter => true;

    public override bool DescribesSchema => _driver is SystemDriver;

    public override SchemaEditor CreateSchemaEditor() => new SqliteSchemaEditor();

    public override string? QuoteIfReserved(string name) => Reserved.Contains(name) ? $"`{name}`" : null;

    public override async Task<Dictionary<string, string>> StartAsync(
        bool mustExist,
        CancellationToken cancellationToken
    )
    {
        if (_settings.Path is { } path && !File.Exists(path))
        {
            var folder = Path.GetDirectoryName(path);
            if (!Directory.Exists(folder))
            {
                throw new StartupException(
                    $"The folder {folder} of the SQLite file does not exist. Create it, or correct the connection string."
                );
            }

            if (mustExist || _settings.MustExist)
            {
                throw new StartupException(
                    $"The SQLite file {path} does not exist. Correct the connection string, or use SchemaMode.Create."
                );
            }
        }

        var connection = await OpenAsync(
                new ConnectionRequest(ReadOnly: false, Isolation: null),
                async: true,
                cancellationToken
            )
            .ConfigureAwait(false);
        await connection.ReleaseAsync(async: true).ConfigureAwait(false);
        return [];
    }

    public override Task LoadDriverAsync()
    {
        _driver.Open(SqliteSettings.Parse("Data Source=:memory:"), SqliteFunctions.All).Dispose();
        return Task.CompletedTask;
    }

    public override DbParameter CreateParameter() => _driver.CreateParameter();

    public override async ValueTask<ProviderConnection> OpenAsync(
        ConnectionRequest request,
        bool async,
        CancellationToken cancellationToken
    )
    {
        var started = Stopwatch.GetTimestamp();
        var pool = request.ReadOnly ? _readers : _writer;
        var pooled = await pool.TakeAsync(_settings.Timeout, async, cancellationToken).ConfigureAwait(false)
            ?? throw Busy(pool);
        var connection = new SqliteProviderConnection(pooled, pool)
        {
            IsReadOnly = request.ReadOnly,
            IsTransaction = request.Isolation is not null,
            Checkpoints = _isWal && !request.ReadOnly ? _checkpoints : null,
        };
        try
        {
            if (request.ReadOnly && pool == _writer)
            {
                connection.Reset = "pragma query_only = off";
                pooled.Execute("pragma query_only = on");
            }

            while (request.Isolation is not null && !TryBegin(pooled, request.ReadOnly || _settings.IsReadOnly))
            {
                cancellationToken.ThrowIfCancellationRequested();
                if (Stopwatch.GetElapsedTime(started) > _settings.Timeout)
                {
                    throw Busy(pool);
                }
            }

            return connection;
        }
        catch
        {
            await connection.ReleaseAsync(async).ConfigureAwait(false);
            throw;
        }
    }

    // Without WAL, a commit waits for all readers.
    public override bool Blocks(ConnectionRequest held, ConnectionRequest wanted) =>
        _settings.IsInMemory || (!wanted.ReadOnly && (!held.ReadOnly || !_isWal));

    public override ValueTask<string?> NextIdentitiesSqlAsync(
        ProviderConnection connection,
        string table,
        string column,
        CancellationToken cancellationToken
    ) => NextRowIds.SqlAsync(connection, table, column, cancellationToken);

    public override Task<RowSnapshot> TakeSnapshotAsync(SnapshotScope scope, CancellationToken cancellationToken) =>
        SqliteSnapshot.TakeAsync(this, _driver, scope.KeptTables, cancellationToken);

    public override Exception? Translate(Exception failure)
    {
        if (_driver.Describe(failure) is not var (code, message))
        {
            return null;
        }

        var translated = SqliteErrors.Translate(code, message, failure, _settings);
        if (translated is DatabaseException databaseFailure)
        {
            databaseFailure.StatusCode = code.ToString(CultureInfo.InvariantCulture);
        }

        return translated;
    }

    public override void Dispose()
    {
        // The writer closes last, and folds the write-ahead log into the file.
        _readers.Dispose();
        _checkpoints.Dispose();
        _writer.Dispose();
    }

    private TransientDatabaseException Busy(ConnectionPool pool) =>
        new(
            TransientFailure.Busy,
            FormattableString.Invariant(
                $"No {(pool == _writer ? "turn to write" : "connection")} came free within {_settings.Timeout.TotalSeconds} s. "
            ) + "Keep units of work short, or raise Default Timeout in the connection string.",
            inner: null
        );

    /// <summary>Begins a transaction. It waits a second at most for another process, so that the caller can check for cancellation.</summary>
    private bool TryBegin(PooledConnection pooled, bool readOnly)
    {
        try
        {
            pooled.Execute(new Request(readOnly ? "begin" : "begin immediate", [], Timeout: 1));
            return true;
        }
        catch (DbException failure) when (Translate(failure) is TransientDatabaseException)
        {
            return false;
        }
    }

    private PooledConnection Open(bool onlyReads)
    {
        var isNew = _settings.Path is { } path && new FileInfo(path) is { Exists: false } or { Length: 0 };
        var pooled = new PooledConnection(
            _driver.Open(_settings, [.. SqliteFunctions.All, .. SqliteNumberFunctions.All]),
            _driver,
            _settings.Timeout
        );
        try
        {
            pooled.Execute(
                $"pragma busy_timeout = 1000; pragma foreign_keys = {(_settings.ForeignKeys ? "on" : "off")}"
            );
            if (_settings.Synchronous is not null)
            {
                pooled.Execute($"pragma synchronous = {_settings.Synchronous}");
            }

            // A file that is not ours keeps its journal mode, which other programs may depend on.
            var wanted = _settings.JournalMode ?? (isNew && !_settings.IsReadOnly ? "wal" : null);
            var journalSql = wanted is null ? "pragma journal_mode" : $"pragma journal_mode = {wanted}";
            using (var mode = pooled.Query(new Request(journalSql, [])))
            {
                _isWal = mode.Read() && mode.GetString(0) == "wal";
            }

            if (_isWal)
            {
                Checkpoints.TakeOver(pooled);
            }

            pooled.Execute($"select 1 from sqlite_master limit 1; pragma query_only = {(onlyReads ? "on" : "off")}");
            return pooled;
        }
        catch
        {
            pooled.Dispose();
            throw;
        }
    }
}
