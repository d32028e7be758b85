using OrmPatterns.NH.Hosting.Schema;

namespace OrmPatterns.NH;

/// <summary>The schema that the mappings describe. Resolve it from the host's services.</summary>
public sealed class DatabaseSchema
{
    private readonly Func<SchemaStatements> _statements;

    private readonly Func<MigrationOptions, CancellationToken, Task<string>> _migrate;

    internal DatabaseSchema(
        Func<SchemaStatements> statements,
        Func<MigrationOptions, CancellationToken, Task<string>> migrate
    )
    {
        _statements = statements;
        _migrate = migrate;
    }

    /// <summary>The DDL that <see cref="SchemaMode.Create"/> would send to an empty database. It needs no connection.</summary>
    public string GetCreateScript()
    {
        var statements = _statements();
        var script = statements
            .Create([.. statements.Tables], [.. statements.Generators])
            .Concat(statements.OwnObjects())
            .Concat(statements.AuxiliaryObjects());
        return SchemaStatements.AsScript(script);
    }

    /// <summary>The SQL that changes the database to match the mappings, or an empty text if it does. It only reads the database.</summary>
    /// <param name="options">What a comparison cannot tell: renames, what may be dropped, and values for new columns.</param>
    /// <param name="cancellationToken">Ends the work.</param>
    /// <exception cref="MigrationException">A step would lose data or lacks a value, and the options do not settle it.</exception>
    public Task<string> GetMigrationScriptAsync(
        MigrationOptions? options = null,
        CancellationToken cancellationToken = default
    ) => _migrate(options ?? new MigrationOptions(), cancellationToken);
}
