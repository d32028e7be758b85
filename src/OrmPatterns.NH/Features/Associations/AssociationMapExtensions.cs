using System.Linq.Expressions;
using System.Xml.Linq;
using FluentNHibernate.Mapping;
using NHibernate;
using NHibernate.Mapping;
using OrmPatterns.NH.Features.Associations;
using OrmPatterns.NH.Features.Lifecycle;
using OrmPatterns.NH.Mapping;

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
            ShareColumn(documents, typeof(T), member, reference, declaration)
        );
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
            MirrorJoin(documents, typeof(T), name, typeof(TOther), back, declaration)
        );
        MapDeclaration.Attach(map, (MappingModel model) =>
            CompleteJoinTable(model.ClassOf(typeof(TOther), declaration), back)
        );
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

    /// <summary>Gives the id member the column of the reference.</summary>
    private static void ShareColumn(
        MapDocuments documents,
        Type entity,
        string member,
        string reference,
        string declaration
    )
    {
        var idElement = documents.MemberOf(entity, member, declaration);
        var referenceElement = documents.MemberOf(entity, reference, declaration);
        var refersToId =
            referenceElement.Name.LocalName == "many-to-one" && referenceElement.Attribute("property-ref") is null;
        var columns = referenceElement.Elements().ToList();
        if (!refersToId || columns.Count != 1)
        {
            throw new MappingException(
                $"{declaration} needs {reference} to refer to an id of one column. Map it with References."
            );
        }

        idElement.ReplaceNodes(new XElement(columns[0]));
    }

    /// <summary>Points the inverse side at the join table of the writing side, with the columns swapped.</summary>
    private static void MirrorJoin(
        MapDocuments documents,
        Type entity,
        string member,
        Type other,
        string back,
        string declaration
    )
    {
        var inverse = documents.MemberOf(entity, member, declaration);
        var writer = documents.MemberOf(other, back, declaration);
        var inverseJoin = inverse.Parent!;
        var writerJoin = writer.Parent!;
        var key =
            writerJoin.Name.LocalName == "join" ? MapDocuments.Children(writerJoin, "key").SingleOrDefault() : null;
        if (key is null)
        {
            throw new MappingException(
                $"{declaration} needs {other.Name}.{back} to be mapped with HasOneThrough and a table."
            );
        }

        inverseJoin.SetAttributeValue("table", writerJoin.Attribute("table")!.Value);
        inverse.ReplaceNodes(MapDocuments.ColumnsOf(key).Select(MapDocuments.Column));
        MapDocuments
            .Children(inverseJoin, "key")
            .Single()
            .ReplaceNodes(writer.Elements().Select(column => new XElement(column)));
    }

    private static void CompleteJoinTable(PersistentClass writer, string member)
    {
        var join = writer.JoinClosureIterator.Single(candidate =>
            candidate.PropertyIterator.Any(property => property.Name == member)
        );

        // Both sides have declared the table's primary key, and that of the writing side is the one to keep.
        join.CreatePrimaryKey();

        // Deleting an entity of the inverse side takes its link with it.
        foreach (var key in join.Table.ForeignKeyIterator)
        {
            if (!key.Columns.SequenceEqual(join.Key.ColumnIterator.Cast<Column>()))
            {
                key.CascadeDeleteEnabled = true;
            }
        }
    }

    private static string[] Split(string columns) => columns.Split(',', StringSplitOptions.TrimEntries);
}
