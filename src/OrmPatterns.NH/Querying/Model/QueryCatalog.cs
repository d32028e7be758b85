using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;
using Array = System.Array;

namespace OrmPatterns.NH.Querying;

/// <summary>Checks, for each call, the key of an entry that a query reads from a dictionary, and the member that it reads of the entry.</summary>
internal delegate ValueTask EntryCheck(QueryContext context, object? key, string member);

/// <summary>What the features of one database add to its queries. They fill it while the maps are bound.</summary>
internal sealed class QueryFeatures
{
    /// <summary>By the role of the dictionary.</summary>
    public Dictionary<string, EntryCheck> EntryChecks { get; } = [];
}

/// <summary>All that the compiler knows of one database: its syntax, and the columns of its mappings.</summary>
internal sealed class QueryCatalog
{
    private static readonly ConditionalWeakTable<ISessionFactoryImplementor, QueryCatalog> ByFactory = [];

    private readonly Dictionary<(Table Table, Column Column), MappedColumn> _columns;
    private readonly ConcurrentDictionary<MappedColumn, StoredColumn> _stored = new();
    private readonly ConcurrentDictionary<string, EntityColumns> _entities = new();
    private readonly ConcurrentDictionary<string, CollectionColumns> _collections = new();

    private QueryCatalog(
        ISessionFactoryImplementor factory,
        MappingModel model,
        Database database,
        Dictionary<(Table, Column), MappedColumn> columns
    )
    {
        Factory = factory;
        Model = model;
        Database = database;
        _columns = columns;
    }

    public ISessionFactoryImplementor Factory { get; }

    public MappingModel Model { get; }

    public Database Database { get; }

    public static void Register(
        ISessionFactoryImplementor factory,
        MappingModel model,
        Database database,
        Dictionary<(Table, Column), MappedColumn> columns
    ) => ByFactory.GetValue(factory, _ => new QueryCatalog(factory, model, database, columns));

    public static QueryCatalog Of(ISessionFactoryImplementor factory)
    {
        if (!ByFactory.TryGetValue(factory, out var catalog))
        {
            throw new HibernateException(
                "This session factory was not built by OrmPatterns.NH. Take the one that AddOrmPatterns registers."
            );
        }

        return catalog;
    }

    public EntityColumns Entity(string entityName) =>
        _entities.GetOrAdd(entityName, name => new EntityColumns(this, Model.Configuration.GetClassMapping(name)));

    public CollectionColumns Collection(string role) =>
        _collections.GetOrAdd(role, name => new CollectionColumns(
            this,
            Model.Configuration.GetCollectionMapping(name)
        ));

    /// <summary>Pairs the SQL that a persister gives for a value with what its mapping says of each column.</summary>
    /// <param name="texts">With <see cref="ColumnTemplate.Alias"/> for the alias.</param>
    /// <param name="value">The mapping.</param>
    /// <param name="tables">The tables that may have the columns.</param>
    public ColumnTemplate[] Describe(string[] texts, IValue value, IReadOnlyList<Table> tables) =>
        [
            .. texts.Zip(value.ColumnIterator, (text, selectable) =>
                selectable is Column column
                    ? new ColumnTemplate(
                        text,
                        column.GetQuotedName(Factory.Dialect),
                        StoredIn(tables, column),
                        column.IsNullable
                    )
                    : new ColumnTemplate(text, Name: null, Stored: null, IsNullable: true)
            ),
        ];

    /// <summary>Null for a column of an inline view.</summary>
    private StoredColumn? StoredIn(IReadOnlyList<Table> tables, Column column)
    {
        var found = tables
            .Select(table => _columns.GetValueOrDefault((table, column)))
            .OfType<MappedColumn>()
            .Distinct()
            .ToArray();
        return found switch
        {
            [] => null,
            [var only] => _stored.GetOrAdd(only, _ => new StoredColumn(found)),
            _ => new StoredColumn(found),
        };
    }
}

/// <summary>A column or formula of a mapping, for any alias.</summary>
internal sealed record ColumnTemplate(string Text, string? Name, StoredColumn? Stored, bool IsNullable)
{
    public const string Alias = "$alias_";

    public bool NeedsSubclassTables { get; init; }

    public SqlColumn For(string alias, IType type, bool isNullable) =>
        new(alias, Text.Replace(Alias, alias, StringComparison.Ordinal), type, isNullable)
        {
            Name = Name,
            Stored = Stored,
            IsWritten = Stored is null,
            NeedsSubclassTables = NeedsSubclassTables,
        };

    /// <summary>The type of each column that a value of this type has.</summary>
    public static IEnumerable<IType> TypesOf(IType type, IMapping mapping) =>
        type switch
        {
            CollectionType => [],
            EntityType reference when reference.GetOwnerColumnSpan(mapping) == 0 => [],
            EntityType reference => TypesOf(reference.GetIdentifierOrUniqueKeyType(mapping), mapping),
            IAbstractComponentType component => component.Subtypes.SelectMany(part => TypesOf(part, mapping)),
            // A user type of several columns says nothing of its parts.
            _ when type.GetColumnSpan(mapping) > 1 => Array.ConvertAll(type.SqlTypes(mapping), _ =>
                TypeMappings.String
            ),
            _ => [type],
        };
}
