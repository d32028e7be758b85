using System.Linq.Expressions;
using System.Xml.Linq;
using FluentNHibernate.Mapping;
using NHibernate;
using NHibernate.Cache;
using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.Persister.Collection;
using OrmPatterns.NH.Features.ExtensionFields;
using OrmPatterns.NH.Features.Lifecycle;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Sessions.UnitsOfWork;

namespace OrmPatterns.NH;

/// <summary>Fields that users define while the application runs.</summary>
public static class ExtensionFieldExtensions
{
    /// <summary>Lets the entity have extension fields. Their values are in a table of their own, and are saved and deleted with it.</summary>
    /// <param name="map">The map of the entity.</param>
    /// <param name="values">The values by the names of their fields.</param>
    /// <param name="scope">A mapped value or reference, for fields that only the rows with one value of it have.</param>
    public static void ExtensionFields<T>(
        this ClassMap<T> map,
        Expression<Func<T, IDictionary<string, FieldValue>>> values,
        Expression<Func<T, object?>>? scope = null
    ) =>
        new FieldMapping(
            typeof(T),
            MapDeclaration.MemberName(values),
            scope is null ? null : MapDeclaration.MemberName(scope)
        ).AttachTo(map);

    /// <summary>The definitions of an entity's extension fields, in this unit of work.</summary>
    public static FieldDefinitions<T> ExtensionFields<T>(this IUnitOfWork unit)
        where T : class
    {
        var handle = (UnitOfWorkHandle)unit;
        var stores = UnitOfWork.Of(unit).Source.Model.Feature<List<FieldStore>>();
        var store = stores.Find(candidate => candidate.Entity.IsAssignableFrom(typeof(T)))
            ?? throw new MappingException(
                $"{typeof(T).Name} has no extension fields. Call ExtensionFields in its map."
            );
        return new FieldDefinitions<T>(handle, store);
    }
}

/// <summary>Maps the values as a dictionary in a table of their own, with a column and an index for each type.</summary>
internal sealed class FieldMapping(Type entity, string member, string? scope) : MapDeclaration
{
    private string Declaration => $"ExtensionFields in the map of {entity.Name}";

    // This runs after the declarations of ids, whose columns it repeats.
    public override int Order => 1;

    public override void Edit(MapDocuments documents, IReadOnlyList<MapDeclaration> all)
    {
        var owner = documents.ClassOf(entity, Declaration);
        var id = documents.IdOf(entity, Declaration);
        var values = Enum.GetValues<FieldType>()
            .Select(type =>
                MapDocuments.New(
                    "property",
                    new XAttribute("name", $"{type}"),
                    MapDocuments.New(
                        "column",
                        new XAttribute("name", FieldStore.ColumnOf(type)),
                        type == FieldType.Text ? new XAttribute("length", 500) : null
                    )
                )
            );

        // NHibernate's schema wants these elements ahead of any collection.
        var predecessor = MapDocuments
            .Children(owner, "discriminator", "natural-id", "version", "timestamp")
            .LastOrDefault()
            ?? id;
        predecessor.AddAfterSelf(
            MapDocuments.New(
                "map",
                new XAttribute("name", member),
                new XAttribute("table", $"{(owner.Attribute("table")?.Value ?? entity.Name).Trim('`')}_field"),
                owner.Attribute("schema"),
                new XAttribute("optimistic-lock", "false"),
                new XAttribute("persister", typeof(RowByRow).AssemblyQualifiedName!),
                MapDocuments.New(
                    "key",
                    MapDocuments.ColumnsOf(id).Select(column => MapDocuments.Column($"owner_{column.Trim('`')}"))
                ),
                MapDocuments.New("map-key", new XAttribute("type", "String"), MapDocuments.Column("name")),
                MapDocuments.New(
                    "composite-element",
                    new XAttribute("class", typeof(FieldValue).AssemblyQualifiedName!),
                    values
                )
            )
        );
    }

    public override void Apply(MappingModel model)
    {
        var owner = model.ClassOf(entity, Declaration);
        var map = (Map)MappingModel.PropertyOf(owner, member, Declaration).Value;
        var name = map.Index.ColumnIterator.Cast<Column>().Single();
        model.HelpfulIndexes.AddRange(
            map.Element.ColumnIterator.Cast<Column>().Select(column => (map.CollectionTable, new[] { name, column }))
        );

        var store = new FieldStore(
            model,
            owner,
            map,
            member,
            scope is null ? null : MappingModel.PropertyOf(owner, scope, Declaration)
        );
        model.Feature<List<FieldStore>>().Add(store);
        EntityHooks.Of(model).Add(entity, new FieldCheck(store));
    }

    /// <summary>
    /// NHibernate deletes all of an owner's rows when its last entry goes, also those that another unit has added. It does not for a
    /// filtered collection.
    /// </summary>
    internal sealed class RowByRow(
        Collection collection,
        ICacheConcurrencyStrategy cache,
        ISessionFactoryImplementor factory
    ) : BasicCollectionPersister(collection, cache, factory), ICollectionPersister
    {
        bool ICollectionPersister.IsAffectedByEnabledFilters(ISessionImplementor session) => true;
    }
}
