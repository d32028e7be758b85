using System.Collections.Concurrent;
using NHibernate;
using NHibernate.Cfg;
using NHibernate.Dialect;
using NHibernate.Mapping;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Mapping;

/// <summary>A configuration that exposes its auxiliary objects, which NHibernate's keeps protected.</summary>
internal sealed class OpenConfiguration : Configuration
{
    public IEnumerable<IAuxiliaryDatabaseObject> AuxiliaryObjects => auxiliaryDatabaseObjects;
}

/// <summary>The bound mappings of one database, and what the mapping helpers add to them.</summary>
internal sealed class MappingModel(OpenConfiguration configuration, Dialect dialect)
    : BoundMappings(configuration, dialect)
{
    private readonly ConcurrentDictionary<Type, object> _features = [];
    private readonly ConcurrentDictionary<string, MappedMember[]> _members = [];

    public IEnumerable<IAuxiliaryDatabaseObject> AuxiliaryObjects =>
        ((OpenConfiguration)Configuration).AuxiliaryObjects;

    public required TimeProvider Time { get; init; }

    public required FullText FullText { get; init; }

    public required SqlSyntax Syntax { get; init; }

    public bool HasCounters { get; set; }

    /// <summary>By entity, the reference that its id is taken from.</summary>
    public Dictionary<string, string> DerivedKeys { get; } = [];

    public List<RowFilter> Filters { get; } = [];

    /// <summary>The NHibernate names of the filters that the library has defined.</summary>
    public HashSet<string> OwnFilters { get; } = [];

    /// <summary>Entities that are deleted with the owner that they refer to, although no map cascades to them.</summary>
    public List<(string Owner, string Dependent, string Reference)> Dependents { get; } = [];

    /// <summary>Indexes that the maps do not ask for, and that only the tables which the library creates are given.</summary>
    public List<(Table Table, Column[] Columns)> HelpfulIndexes { get; } = [];

    /// <summary>What start-up logs about the maps.</summary>
    public List<string> Warnings { get; } = [];

    public MappedMember[] MembersOf(string entityName) =>
        _members.GetOrAdd(entityName, name => [.. MappedMember.Of(Configuration.GetClassMapping(name))]);

    /// <summary>What one feature keeps for this database. It is made while the maps are bound.</summary>
    public T Feature<T>()
        where T : new() => (T)_features.GetOrAdd(typeof(T), _ => new T());

    /// <summary>Adds a table of the library's own, whose first columns are its key, and returns its name in SQL.</summary>
    public string AddTable(string name, int keys, params (string Name, IType Type)[] columns)
    {
        var table = Configuration.CreateMappings().AddTable(null, null, name, null, isAbstract: false, "all");
        if (table.ColumnSpan == 0)
        {
            AddColumns(table, nullable: false, columns);
            table.PrimaryKey = new PrimaryKey { Table = table };
            table.PrimaryKey.AddColumns(table.ColumnIterator.Take(keys));
        }

        return SqlName(table);
    }

    public static void AddColumns(Table table, bool nullable, params (string Name, IType Type)[] columns)
    {
        foreach (var (name, type) in columns)
        {
            var column = new Column(name) { IsNullable = nullable };
            new SimpleValue(table) { TypeName = type.Name }.AddColumn(column);
            table.AddColumn(column);
        }
    }

    public PersistentClass ClassOf(Type entity, string neededBy) =>
        Configuration.GetClassMapping(entity)
        ?? throw new MappingException($"{neededBy} needs {entity.Name}, which is not mapped. Add its map.");

    public static Property PropertyOf(PersistentClass entity, string name, string neededBy) =>
        entity
            .PropertyClosureIterator.Append(entity.IdentifierProperty)
            .Concat(entity.Identifier is Component { IsEmbedded: true } key ? key.PropertyIterator : [])
            .FirstOrDefault(property => property?.Name == name)
        ?? throw new MappingException(
            $"{neededBy} needs {Names.Short(entity.EntityName)}.{name}, which is not mapped. Map that member."
        );

    public static Column[] ColumnsOf(Property property, string neededBy)
    {
        var columns = property.ColumnIterator.OfType<Column>().ToArray();
        if (columns.Length == 0 || columns.Length != property.ColumnSpan)
        {
            throw new MappingException(
                $"{neededBy} needs {property.Name} to be stored in a column, not computed by a formula."
            );
        }

        return columns;
    }

    public static bool IsKindOf(PersistentClass? entity, PersistentClass ancestor) =>
        entity is not null && (entity == ancestor || IsKindOf(entity.Superclass, ancestor));

    /// <summary>
    /// Whether the library has defined all these filters. A load obeys the application's filters differently than a
    /// query does.
    /// </summary>
    public bool AreOwnFilters(IDictionary<string, IFilter> enabled)
    {
        foreach (var (name, _) in enabled)
        {
            if (!OwnFilters.Contains(name))
            {
                return false;
            }
        }

        return true;
    }

    public void DefineFilter(NHibernate.Engine.FilterDefinition filter)
    {
        Configuration.AddFilterDefinition(filter);
        OwnFilters.Add(filter.FilterName);
    }
}
