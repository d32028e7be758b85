using NHibernate;
using NHibernate.Engine;
using NHibernate.Persister.Collection;
using OrmPatterns.NH.Inspection;

namespace OrmPatterns.NH.Logging;

/// <summary>A database as telemetry names it.</summary>
internal sealed record DatabaseName(string System, string? Namespace = null, string? Server = null, int? Port = null)
{
    /// <summary>For a plain configuration. NHibernate names each dialect after its database.</summary>
    public static DatabaseName Of(NHibernate.Dialect.Dialect dialect)
    {
        (string Dialect, string System)[] known =
            [("PostgreSQL", "postgresql"), ("SQLite", "sqlite"), ("MsSql", "microsoft.sql_server"), ("MySQL", "mysql"), ("Oracle", "oracle.db"), ("Firebird", "firebirdsql")];
        var type = dialect.GetType();
        while (type.Assembly != typeof(ISession).Assembly)
        {
            type = type.BaseType!;
        }

        return new DatabaseName(Array.Find(known, one => type.Name.StartsWith(one.Dialect, StringComparison.Ordinal)).System ?? "other_sql");
    }
}

/// <summary>A parameter without its value: enough to ask for a query plan.</summary>
internal readonly record struct ParameterType(string Name, Type? Type);

/// <summary>The database that statements are sent to, as those who watch them know it.</summary>
internal sealed class StatementSource
{
    private Dictionary<string, string>? _collections;

    public StatementSource(DatabaseName name, HostLog? log)
    {
        (Name, Log, Collections) = (name, log, CollectionOf);
        AnyExists = true;
    }

    /// <summary>Without a source, an empty capture says nothing about what was sent.</summary>
    public static bool AnyExists { get; private set; }

    public DatabaseName Name { get; }

    /// <summary>Null for a plain configuration, whose statements NHibernate logs itself.</summary>
    public HostLog? Log { get; }

    public CollectionNames Collections { get; }

    public ISessionFactoryImplementor? Factory { get; set; }

    /// <summary>Reads the plan of a select without running it. A plain configuration has none of its own.</summary>
    public Func<string, ParameterType[], CancellationToken, Task<List<string>>>? ExplainAsync { get; init; }

    public static string MemberOf(ICollectionPersister role) =>
        Names.Short(role.OwnerEntityPersister.EntityName) + role.Role[role.OwnerEntityPersister.EntityName.Length..];

    private static string Key(string table, string column) => string.Concat($"{table} {column}".Where(c => c is not ('"' or '`' or '[' or ']')));

    private string? CollectionOf(string table, string keyColumn)
    {
        _collections ??= Factory?.GetAllCollectionMetadata().Values.OfType<IQueryableCollection>()
            .SelectMany(role => role.KeyColumnNames, (role, column) => KeyValuePair.Create(Key(role.TableName, column), MemberOf(role)))
            .DistinctBy(pair => pair.Key, StringComparer.OrdinalIgnoreCase).ToDictionary(StringComparer.OrdinalIgnoreCase);
        return _collections?.GetValueOrDefault(Key(table, keyColumn));
    }
}
