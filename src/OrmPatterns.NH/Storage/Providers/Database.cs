using System.Data;
using System.Data.Common;

namespace OrmPatterns.NH.Storage.Providers;

/// <summary>What a connection is wanted for. Without an isolation level, it runs one statement outside any transaction.</summary>
/// <remarks>A request with <c>MayLag</c> can be served by a standby.</remarks>
internal readonly record struct ConnectionRequest(bool ReadOnly, IsolationLevel? Isolation, bool MayLag = false);

/// <summary>Everything that differs between databases. Each provider package has one implementation.</summary>
internal abstract class Database : IDisposable
{
    public abstract DatabaseName Name { get; }

    public abstract Type DialectType { get; }

    /// <summary>The name of NHibernate's own driver for this database, which the library replaces.</summary>
    public abstract string StockDriver { get; }

    public abstract ValueRules Values { get; }

    public abstract SqlSyntax Syntax { get; }

    public abstract Catalog Catalog { get; }

    public abstract FullText FullText { get; }

    /// <summary>Makes the writer of one migration script.</summary>
    public abstract SchemaEditor CreateSchemaEditor();

    public abstract string ParameterPrefix { get; }

    /// <summary>Whether a connection can run a statement while the rows of another are being read.</summary>
    public abstract bool InterleavesReaders { get; }

    /// <summary>Whether a writing transaction locks the whole database.</summary>
    public abstract bool HasSingleWriter { get; }

    /// <summary>Whether the driver can list tables and columns for NHibernate's own schema tools.</summary>
    public virtual bool DescribesSchema => true;

    /// <summary>The schema in which a table's name is looked up first. It is known once the database has started.</summary>
    public string? DefaultSchema { get; protected set; } = "main";

    /// <summary>Whether a request that may lag can get older rows than others.</summary>
    public virtual bool HasStandby => false;

    /// <summary>The name quoted, in the case that it would have unquoted, if it is a reserved word; otherwise null.</summary>
    public abstract string? QuoteIfReserved(string name);

    /// <summary>Does the slow part of a first connection. It changes nothing in the database, and creates no file.</summary>
    public abstract Task LoadDriverAsync();

    /// <summary>Connects for the first time, and returns the NHibernate settings that depend on what it found.</summary>
    public abstract Task<Dictionary<string, string>> StartAsync(bool mustExist, CancellationToken cancellationToken);

    /// <summary>Called before the start, if the application has turned prepared statements off.</summary>
    public virtual void StopPreparing() { }

    /// <summary>Creates a parameter of the driver's own class, since user types cast to that.</summary>
    public abstract DbParameter CreateParameter();

    /// <summary>The type to give a parameter, for a driver that does not know them all.</summary>
    public virtual DbType ParameterType(DbType mapped) => mapped;

    /// <summary>Lends a connection, whose statements act as one transaction.</summary>
    public abstract ValueTask<ProviderConnection> OpenAsync(
        ConnectionRequest request,
        bool async,
        CancellationToken cancellationToken
    );

    /// <summary>Whether a request cannot finish for as long as the held connection is not given back.</summary>
    public virtual bool Blocks(ConnectionRequest held, ConnectionRequest wanted) => false;

    /// <summary>The statements that read a query in parts. Null where a reader can stay open while other statements run.</summary>
    public virtual (string Open, string Fetch, string Close)? CursorSql(string name, string query, int rows) => null;

    /// <summary>
    /// A query that reserves as many ids of an identity column as its one <c>?</c> says. It is null, or has no rows,
    /// if an insert may not supply the id.
    /// </summary>
    public abstract ValueTask<string?> NextIdentitiesSqlAsync(
        ProviderConnection connection,
        string table,
        string column,
        CancellationToken cancellationToken
    );

    /// <summary>
    /// A query for as many values of a sequence as its one <c>?</c> says. Null if the database has no sequences.
    /// </summary>
    public virtual string? NextValuesSql(string sequence) => null;

    /// <summary>Copies all rows into memory, for a test.</summary>
    public abstract Task<RowSnapshot> TakeSnapshotAsync(SnapshotScope scope, CancellationToken cancellationToken);

    /// <summary>The library's exception for one of the driver's, or null for any other exception.</summary>
    public abstract Exception? Translate(Exception failure);

    public Task<List<string>> ExplainAsync(
        string sql,
        ParameterType[] parameters,
        CancellationToken cancellationToken
    ) =>
        ReadAsync(
            connection => Catalog.ExplainAsync(connection, sql, parameters, cancellationToken),
            cancellationToken
        );

    /// <summary>Lends a connection in a read-only transaction, outside any unit of work.</summary>
    public Task<T> ReadAsync<T>(Func<ProviderConnection, Task<T>> read, CancellationToken cancellationToken) =>
        UseAsync(new ConnectionRequest(ReadOnly: true, IsolationLevel.ReadCommitted), read, cancellationToken);

    /// <summary>Lends a connection outside any unit of work. What the work does not commit is rolled back.</summary>
    public async Task<T> UseAsync<T>(
        ConnectionRequest request,
        Func<ProviderConnection, Task<T>> work,
        CancellationToken cancellationToken
    )
    {
        var connection = await OpenAsync(request, async: true, cancellationToken).ConfigureAwait(false);
        try
        {
            return await work(connection).ConfigureAwait(false);
        }
        finally
        {
            await connection.ReleaseAsync(async: true).ConfigureAwait(false);
        }
    }

    public abstract void Dispose();
}
