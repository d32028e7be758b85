using System.Linq.Expressions;
using System.Xml.Linq;
using FluentNHibernate.Mapping;
using NHibernate;
using NHibernate.Mapping;
using OrmPatterns.NH.Features.Associations;
using OrmPatterns.NH.Features.Lifecycle;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH;

/// <summary>Mapping helpers for references.</summary>
public static class AssociationMapExtensions
{
    /// <summary>
    /// Maps a member that holds the id of a mapped reference, in the same column. Set either; the other follows when the entity is added
    /// or flushed.
    /// </summary>
    public static void ReferenceId<T, TId, TOther>(
        this ClasslikeMapBase<T> map,
        Expression<Func<T, TId>> id,
        Expression<Func<T, TOther>> of
    )
    {
        ArgumentNullException.ThrowIfNull(map);
        var member = MapDeclaration.MemberName(id);
        var reference = MapDeclaration.MemberName(of);
        var declaration = $"ReferenceId in the map of {typeof(T).Name}";
        map.Map(MapDeclaration.Untyped<T>(id)).ReadOnly();
        MapDeclaration.Attach(map, (MapDocuments documents) =>
        {
            var own = documents.MemberOf(typeof(T), member, declaration);
            var other = documents.MemberOf(typeof(T), reference, declaration);
            own.ReplaceNodes(
                other.Name.LocalName == "many-to-one"
                && other.Attribute("property-ref") is null
                && other.Elements().ToList() is [var column]
                    ? new XElement(column)
                    : throw new MappingException(
                        $"{declaration} needs {reference} to refer to an id of one column. Map it with References."
                    )
            );
        });
        MapDeclaration.Attach(map, (MappingModel model) =>
            EntityHooks.Of(model).Add(typeof(T), new ReferenceIdHook(member, reference, default(TId)))
        );
    }

    /// <summary>Maps an optional one-to-one reference that is kept in a table of its own. This side writes that table.</summary>
    /// <param name="map">The map of the entity.</param>
    /// <param name="member">The reference.</param>
    /// <param name="table">The join table.</param>
    /// <param name="keyColumns">Its columns for this entity's id, with commas between several.</param>
    /// <param name="otherColumns">Its columns for the other's id.</param>
    public static void HasOneThrough<T, TOther>(
        this ClassMap<T> map,
        Expression<Func<T, TOther?>> member,
        string table,
        string keyColumns,
        string otherColumns
    )
        where TOther : class
    {
        ArgumentNullException.ThrowIfNull(map);
        map.Join(table, join =>
            join.Optional()
                .KeyColumn(Split(keyColumns))
                .References<TOther>(member!)
                .Columns(Split(otherColumns))
                .UniqueKey($"ux_{table}")
        );
    }

    /// <summary>Maps the other side of a <c>HasOneThrough</c>. It is read from the join table, and never written.</summary>
    /// <param name="map">The map of the entity.</param>
    /// <param name="member">The reference.</param>
    /// <param name="mappedBy">The reference that writes the join table.</param>
    public static void HasOneThrough<T, TOther>(
        this ClassMap<T> map,
        Expression<Func<T, TOther?>> member,
        Expression<Func<TOther, T?>> mappedBy
    )
        where TOther : class
    {
        ArgumentNullException.ThrowIfNull(map);
        var name = MapDeclaration.MemberName(member);
        var back = MapDeclaration.MemberName(mappedBy);
        var declaration = $"HasOneThrough in the map of {typeof(T).Name}";
        map.Join($"through_{name}", join => join.Optional().Inverse().References<TOther>(member!).ForeignKey("none"));
        MapDeclaration.Attach(map, (MapDocuments documents) =>
        {
            var own = documents.MemberOf(typeof(T), name, declaration);
            var owner = documents.MemberOf(typeof(TOther), back, declaration);
            var key = MapDocuments
                .Children(owner.Parent!, "key")
                .SingleOrDefault(_ => owner.Parent!.Name.LocalName == "join")
                ?? throw new MappingException(
                    $"{declaration} needs {typeof(TOther).Name}.{back} to be mapped with HasOneThrough and a table."
                );
            own.Parent!.SetAttributeValue("table", owner.Parent!.Attribute("table")!.Value);
            own.ReplaceNodes(MapDocuments.ColumnsOf(key).Select(MapDocuments.Column));
            MapDocuments
                .Children(own.Parent, "key")
                .Single()
                .ReplaceNodes(owner.Elements().Select(column => new XElement(column)));
        });
        MapDeclaration.Attach(map, (MappingModel model) =>
        {
            // Both sides have declared the table's primary key. Deleting this side takes its link with it.
            var join = model
                .ClassOf(typeof(TOther), declaration)
                .JoinClosureIterator.Single(one => one.PropertyIterator.Any(property => property.Name == back));
            join.CreatePrimaryKey();
            join.Table.ForeignKeyIterator.Where(key =>
                    !key.Columns.SequenceEqual(join.Key.ColumnIterator.Cast<Column>())
                )
                .ToList()
                .ForEach(key => key.CascadeDeleteEnabled = true);
        });
    }

    /// <summary>Maps a reference to an owner of one of several classes, as a kind and an id. Each owner names its kind in <c>HasManyOwned</c>.</summary>
    public static AnyPart<TOwner> ReferencesOwner<T, TOwner>(
        this ClasslikeMapBase<T> map,
        Expression<Func<T, TOwner>> owner,
        string kindColumn,
        string idColumn
    )
    {
        ArgumentNullException.ThrowIfNull(map);
        var name = MapDeclaration.MemberName(owner);
        var declaration = $"ReferencesOwner in the map of {typeof(T).Name}";
        MapDeclaration.Attach(map, (MappingModel model) =>
        {
            var reference = MappingModel.PropertyOf(model.ClassOf(typeof(T), declaration), name, declaration);
            model.HelpfulIndexes.Add((reference.Value.Table, MappingModel.ColumnsOf(reference, declaration)));
        });
        return map.ReferencesAny(owner)
            .EntityTypeColumn(kindColumn)
            .EntityIdentifierColumn(idColumn)
            .IdentityType<long>()
            .MetaType<string>();
    }

    /// <summary>Maps the entities whose <c>ReferencesOwner</c> leads to this one. All owners have the same type of id.</summary>
    /// <param name="map">The map of the owner.</param>
    /// <param name="member">The collection.</param>
    /// <param name="mappedBy">The elements' reference to their owner.</param>
    /// <param name="kind">What the kind column holds for this class. It is stored, so it must not change.</param>
    public static OneToManyPart<TChild> HasManyOwned<T, TChild>(
        this ClasslikeMapBase<T> map,
        Expression<Func<T, IEnumerable<TChild>>> member,
        Expression<Func<TChild, object?>> mappedBy,
        string kind
    )
    {
        ArgumentNullException.ThrowIfNull(map);
        ArgumentException.ThrowIfNullOrWhiteSpace(kind);
        new OwnedCollection(
            typeof(T),
            MapDeclaration.MemberName(member),
            typeof(TChild),
            MapDeclaration.MemberName(mappedBy),
            kind
        ).AttachTo(map);
        return map.HasMany(member).Inverse().ForeignKeyConstraintName("none");
    }

    private static string[] Split(string columns) => columns.Split(',', StringSplitOptions.TrimEntries);
}
