using NHibernate.Cfg;
using NHibernate.Dialect;
using NHibernate.Id;
using NHibernate.Mapping;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Mapping;

/// <summary>The tables of any configuration whose mappings are built, ours or a plain one.</summary>
internal class BoundMappings(Configuration configuration, Dialect dialect)
{
    public Configuration Configuration { get; } = configuration;

    public Dialect Dialect { get; } = dialect;

    /// <summary>What the library creates beside tables, such as full-text indexes: the name to look for, its table, and the statements.</summary>
    public List<(string Name, Table Table, string[] Sql)> OwnObjects { get; } = [];

    /// <summary>The unique keys that hold only within a tenant, or among rows that are not deleted.</summary>
    public List<UniqueIndex> UniqueIndexes { get; } = [];

    public CollectionKeys CollectionKeys { get; init; } = new();

    public IEnumerable<Table> Tables => Configuration.CreateMappings().IterateTables;

    public string? DefaultSchema =>
        Dialect.ConvertQuotesForSchemaName(Configuration.GetProperty(NHibernate.Cfg.Environment.DefaultSchema));

    /// <summary>The id generators that keep a sequence or a table, each with the table that it first serves.</summary>
    public IEnumerable<(IPersistentIdentifierGenerator Generator, Table Table)> Generators =>
        GeneratedIds.DistinctBy(id => id.Generator.GeneratorKey());

    /// <summary>Each table whose ids come from a sequence or an id table, which several may share.</summary>
    public IEnumerable<(IPersistentIdentifierGenerator Generator, Table Table)> GeneratedIds =>
        Configuration
            .ClassMappings.OfType<RootClass>()
            .Select(root => (Generator: GeneratorOf(root.Identifier, root), root.Table))
            .Concat(
                Configuration
                    .CollectionMappings.OfType<IdentifierCollection>()
                    .Select(bag => (Generator: GeneratorOf(bag.Identifier, root: null), Table: bag.CollectionTable))
            )
            .Where(id => id.Generator is not null)!;

    public IEnumerable<UniqueIndex> UniqueKeysOf(Table table) =>
        UniqueIndex.DeclaredBy(table).Concat(UniqueIndexes.Where(index => index.Table == table));

    /// <summary>The tables that a reference can point at in the database: that of its class, and those of its subclasses and base classes.</summary>
    public IEnumerable<Table> TablesWithKeyOf(ForeignKey reference)
    {
        var entity = Configuration.GetClassMapping(reference.ReferencedEntityName);
        return (entity?.SubclassTableClosureIterator ?? []).Prepend(reference.ReferencedTable);
    }

    public string SqlName(Table table) => table.GetQualifiedName(Dialect, defaultCatalog: null, DefaultSchema);

    private IPersistentIdentifierGenerator? GeneratorOf(IKeyValue id, RootClass? root) =>
        id.CreateIdentifierGenerator(Dialect, null, DefaultSchema, root) as IPersistentIdentifierGenerator;
}
