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
            // NHibernate's batch loader confuses an id without a key class with the entity that it is loading.
            entity.BatchSize = entity.Identifier is Component { IsEmbedded: true } ? 1 : entity.BatchSize;

            // Such an entity is made as its own id, and so cannot load a member later. The next flush would store null in it.
            foreach (
                var property in entity.PropertyIterator.Where(property => property.Value is not (Collection or ToOne))
            )
            {
                property.IsLazy &= entity.Identifier is not Component { IsEmbedded: true };
            }

            // These cannot be lazy, so each would cost a statement.
            foreach (var reference in entity.PropertyIterator.Select(property => property.Value).OfType<ManyToOne>())
            {
                reference.FetchMode = reference
                    is { FetchMode: FetchMode.Default }
                        and ({ IsIgnoreNotFound: true } or { ReferencedPropertyName: not null })
                    ? FetchMode.Join
                    : reference.FetchMode;
            }
        }

        QualifiedFormula.Install(model.Configuration);
        foreach (var collection in model.Configuration.CollectionMappings)
        {
            if (ComponentSetPersister.IsNeededBy(collection))
            {
                collection.CollectionPersisterClass = typeof(ComponentSetPersister);
            }

            var element = (collection.Element as OneToMany)?.ReferencedEntityName
                ?? (collection.Element as ManyToOne)?.ReferencedEntityName;
            if (element is not null && model.Configuration.GetClassMapping(element) is JoinedSubclass subclass)
            {
                collection.Where = collection.IsOneToMany
                    ? ReachBaseTables(model, subclass, collection.Where)
                    : collection.Where;
                collection.ManyToManyWhere = ReachBaseTables(model, subclass, collection.ManyToManyWhere);
            }
        }
    }

    /// <summary>NHibernate takes every column of a where clause to be in the subclass's table.</summary>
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
