using NHibernate.Engine;
using NHibernate.Persister.Collection;
using OrmPatterns.NH.Diagnostics.Findings;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Diagnostics.Logging;

/// <summary>The database that statements are sent to, as those who watch them know it.</summary>
internal sealed class StatementSource
{
    private Dictionary<string, string>? _collections;

    public StatementSource(DatabaseName name, HostLog? log)
    {
        Name = name;
        Log = log;
        Collections = CollectionOf;
        AnyExists = true;
    }

    /// <summary>
    /// Whether this process watches any database. If not, an empty capture says nothing about what was sent.
    /// </summary>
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

    private static string Key(string table, string column) =>
        string.Concat($"{table} {column}".Where(c => c is not ('"' or '`' or '[' or ']')));

    private string? CollectionOf(string table, string keyColumn)
    {
        _collections ??= Factory
            ?.GetAllCollectionMetadata()
            .Values.OfType<IQueryableCollection>()
            .SelectMany(
                role => role.KeyColumnNames,
                (role, column) => KeyValuePair.Create(Key(role.TableName, column), MemberOf(role))
            )
            .DistinctBy(pair => pair.Key, StringComparer.OrdinalIgnoreCase)
            .ToDictionary(StringComparer.OrdinalIgnoreCase);
        return _collections?.GetValueOrDefault(Key(table, keyColumn));
    }
}
