using NHibernate;
using NHibernate.Mapping;
using NHibernate.Persister.Entity;
using NHibernate.Type;
using Array = System.Array;

namespace OrmPatterns.NH.Querying;

/// <summary>A mapped property of an entity or of one of its subclasses.</summary>
internal sealed record PropertyColumns(Property Mapping, IType Type, ColumnTemplate[] Columns)
{
    public bool IsOfSubclass { get; init; }

    /// <summary>Whether its table may have no row for the entity.</summary>
    public bool IsInOptionalTable { get; init; }

    /// <summary>Whether its table is read by a statement of its own, and never joined.</summary>
    public bool IsDeferred { get; init; }

    /// <summary>Whether another property or the id has one of its columns too.</summary>
    public bool SharesColumn { get; init; }
}

/// <summary>The columns of an entity. The persister gives their SQL, so formulas and hierarchies mean what they mean in HQL.</summary>
internal sealed class EntityColumns
{
    private readonly QueryCatalog _catalog;
    private readonly Dictionary<Property, PropertyColumns> _properties = new(ReferenceEqualityComparer.Instance);

    public EntityColumns(QueryCatalog catalog, PersistentClass mapping)
    {
        _catalog = catalog;
        Mapping = mapping;
        Model = EntityModel.Find(catalog.Factory, mapping.EntityName)
            ?? throw new MappingException(
                $"{Names.Short(mapping.EntityName)} has a persister that LINQ cannot query. Derive it from one of NHibernate's."
            );
        Key = catalog.Describe(Persister.ToIdentifierColumns(ColumnTemplate.Alias), mapping.Key, TablesOf(mapping.Key));
        KeyTypes = [.. ColumnTemplate.TypesOf(Persister.IdentifierType, catalog.Factory)];

        var properties = mapping.SubclassPropertyClosureIterator.ToList();
        var uses = properties
            .Select(property => property.Value)
            .Append(mapping.Key)
            .SelectMany(value => value.ColumnIterator.OfType<Column>().Select(column => (value.Table, column)))
            .CountBy(use => use)
            .ToDictionary();
        foreach (var (index, property) in properties.Index())
        {
            var sharesColumn = property
                .ColumnIterator.OfType<Column>()
                .Any(column => uses[(property.Value.Table, column)] > 1);
            _properties[property] = Describe(property, index) with { SharesColumn = sharesColumn };
        }
    }

    public PersistentClass Mapping { get; }

    public EntityModel Model { get; }

    public AbstractEntityPersister Persister => Model.Persister;

    public ColumnTemplate[] Key { get; }

    public IType[] KeyTypes { get; }

    /// <summary>This class and all below it.</summary>
    public IEnumerable<PersistentClass> Classes => Mapping.SubclassClosureIterator;

    /// <summary>Whether loading it takes further statements, or a query that its map names.</summary>
    public bool NeedsOwnLoader =>
        Classes.Any(candidate => candidate.LoaderName is not null)
        || Mapping.SubclassPropertyClosureIterator.Any(property => IsEager(property.Value));

    public bool HasEagerKey => IsEager(Mapping.Identifier);

    /// <summary>What tells the class of a row. Only an entity with subclasses has it.</summary>
    public SqlColumn Discriminator(string alias, bool isNullable)
    {
        var text = Persister.ToColumns(alias, AbstractEntityPersister.EntityClass)[0];
        var column = Mapping.Discriminator?.ColumnIterator.FirstOrDefault();
        return new SqlColumn(alias, text, Persister.DiscriminatorType, isNullable || column is not null)
        {
            Name =
                Persister is SingleTableEntityPersister
                    ? (column as Column)?.GetQuotedName(_catalog.Factory.Dialect)
                    : null,
            IsWritten = column is Formula,
            NeedsSubclassTables = Persister is JoinedSubclassEntityPersister,
        };
    }

    public PropertyColumns Of(Property property) => _properties[property];

    /// <summary>The property as a class of this hierarchy has it. Two subclasses may have different ones of one name.</summary>
    public PropertyColumns? Find(PersistentClass owner, string name) =>
        owner.PropertyClosureIterator.FirstOrDefault(property => property.Name == name) is { } found
            ? _properties.GetValueOrDefault(found)
            : null;

    /// <summary>The table that has the value, or for a table for each class, all of them.</summary>
    public IReadOnlyList<Table> TablesOf(IValue value) =>
        Persister is UnionSubclassEntityPersister ? [.. Classes.Select(candidate => candidate.Table)] : [value.Table];

    private static bool IsEager(IValue value) =>
        value switch
        {
            ToOne reference => !reference.IsLazy || reference.UnwrapProxy,
            Component component => component.PropertyIterator.Any(part => IsEager(part.Value)),
            Collection { Element: Component element } => IsEager(element),
            _ => false,
        };

    private PropertyColumns Describe(Property property, int index)
    {
        var isOfSubclass = Persister.IsDefinedOnSubclass(index);
        var join = Mapping.SubclassJoinClosureIterator.FirstOrDefault(candidate =>
            candidate.ContainsProperty(property)
        );
        var isInFurtherTable = Persister is JoinedSubclassEntityPersister || join is not null;
        var columns = _catalog.Describe(
            Persister.ToColumns(ColumnTemplate.Alias, index),
            property.Value,
            TablesOf(property.Value)
        );
        return new PropertyColumns(
            property,
            Persister.GetSubclassPropertyType(index),
            Array.ConvertAll(columns, column => column with { NeedsSubclassTables = isOfSubclass && isInFurtherTable })
        )
        {
            IsOfSubclass = isOfSubclass,
            IsInOptionalTable = join is { IsOptional: true } or { IsInverse: true },
            IsDeferred =
                isOfSubclass
                && join is { IsSequentialSelect: true } or { IsLazy: true }
                && !Mapping.IsClassOrSuperclassJoin(join!),
        };
    }
}
