using System.Text;
using NHibernate;
using NHibernate.Mapping;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Mapping;

/// <summary>Mends what NHibernate accepts and then gets wrong.</summary>
internal static class MappingRepairs
{
    public static void Apply(MappingModel model)
    {
        foreach (var entity in model.Configuration.ClassMappings)
        {
            if (entity.Identifier is Component { IsEmbedded: true })
            {
                RepairEmbeddedId(entity);
            }

            JoinEagerReferences(model, entity);
        }

        QualifiedFormula.Install(model.Configuration, model.Syntax);
        foreach (var collection in model.Configuration.CollectionMappings)
        {
            // NHibernate would read a single element by itself, and not notice a change to it.
            collection.ExtraLazy &= collection is not { IsIndexed: true, Element: Component };
            if (ComponentSetPersister.IsNeededBy(collection))
            {
                collection.CollectionPersisterClass = typeof(ComponentSetPersister);
            }

            var element = (collection.Element as OneToMany)?.ReferencedEntityName
                ?? (collection.Element as ManyToOne)?.ReferencedEntityName;
            if (element is not null && model.Configuration.GetClassMapping(element) is JoinedSubclass subclass)
            {
                if (collection.IsOneToMany)
                {
                    collection.Where = ReachBaseTables(model, subclass, collection.Where);
                }

                collection.ManyToManyWhere = ReachBaseTables(model, subclass, collection.ManyToManyWhere);
            }
        }
    }

    /// <summary>Turns off what fails for an entity whose composite id has no key class, and which is therefore its own id.</summary>
    private static void RepairEmbeddedId(PersistentClass entity)
    {
        // NHibernate's batch loader confuses such an id with the entity that it is loading.
        entity.BatchSize = 1;

        // The instance cannot load a lazy member later, and the next flush would store null in it.
        foreach (var property in entity.PropertyIterator)
        {
            if (property.Value is not (Collection or ToOne))
            {
                property.IsLazy = false;
            }
        }
    }

    /// <summary>Joins the references that cannot be lazy, each of which would otherwise cost a statement.</summary>
    private static void JoinEagerReferences(MappingModel model, PersistentClass entity)
    {
        foreach (var reference in entity.PropertyIterator.Select(property => property.Value).OfType<ManyToOne>())
        {
            var isEager = reference.IsIgnoreNotFound || reference.ReferencedPropertyName is not null;
            if (isEager && reference.FetchMode == FetchMode.Default && !RefersToGroup(model, reference))
            {
                reference.FetchMode = FetchMode.Join;
            }
        }
    }

    /// <summary>Whether the reference leads to a <c>properties</c> group, which NHibernate cannot read from a join.</summary>
    private static bool RefersToGroup(MappingModel model, ManyToOne reference) =>
        model
            .Configuration.GetClassMapping(reference.ReferencedEntityName)
            ?.PropertyClosureIterator.Any(property =>
                property.Name == reference.ReferencedPropertyName && property.Value is Component { IsEmbedded: true }
            ) == true;

    /// <summary>
    /// Turns a condition that names columns of base tables into a subquery. NHibernate takes every column of a where
    /// clause to be in the subclass's table.
    /// </summary>
    private static string? ReachBaseTables(MappingModel model, JoinedSubclass subclass, string? where)
    {
        if (string.IsNullOrEmpty(where))
        {
            return where;
        }

        var classes = new List<PersistentClass>();
        for (PersistentClass? level = subclass; level is not null; level = level.Superclass)
        {
            classes.Add(level);
        }

        var text = new StringBuilder(where);
        var tokens = SqlLexer.Split(where);
        var reachesBase = false;
        for (var i = tokens.Count - 1; i >= 0; i--)
        {
            var home = classes.FindIndex(level =>
                level.Table.ColumnIterator.Any(column =>
                    column.Name.Equals(tokens[i].Text, StringComparison.OrdinalIgnoreCase)
                )
            );
            if (home >= 0 && tokens[i].IsName && !tokens[i - 1].Is(".") && !tokens[i + 1].IsAny(".", "("))
            {
                text.Insert(tokens[i].Start, $"level{home}_.");
                reachesBase |= home > 0;
            }
        }

        var tables = classes.Select(
            (level, n) =>
                $"{model.SqlName(level.Table)} level{n}_"
                + (n == 0 ? "" : $" on ({Key(n, $"level{n}_.")}) = ({Key(0, "level0_.")})")
        );
        return reachesBase
            ? $"({Key(0, "")}) in (select {Key(0, "level0_.")} from {string.Join(" inner join ", tables)} where {text})"
            : where;

        string Key(int level, string alias) =>
            string.Join(
                ", ",
                classes[level].Key.ColumnIterator.Select(column => alias + column.GetText(model.Dialect))
            );
    }
}
