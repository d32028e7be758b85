using OrmPatterns.NH.Hosting.Schema;

namespace OrmPatterns.NH;

/// <summary>The schema that the mappings describe. Resolve it from the host's services.</summary>
public sealed class DatabaseSchema
{
    private readonly Func<SchemaStatements> _statements;

    internal DatabaseSchema(Func<SchemaStatements> statements) => _statements = statements;

    /// <summary>The DDL that <see cref="SchemaMode.Create"/> would send to an empty database. It needs no connection.</summary>
    public string GetCreateScript()
    {
        var statements = _statements();
        var script = statements
            .Create([.. statements.Tables], [.. statements.Generators])
            .Concat(statements.OwnObjects())
            .Concat(statements.AuxiliaryObjects());
        return string.Concat(script.Select(sql => $"{sql.TrimEnd().TrimEnd(';')};{Environment.NewLine}"));
    }
}
