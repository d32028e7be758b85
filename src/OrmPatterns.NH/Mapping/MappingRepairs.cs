using System.Text;
using NHibernate;
using NHibernate.Mapping;
using OrmPatterns.NH.SqlText;

namespace OrmPatterns.NH.Mapping;

/// <summary>Mends, or refuses with a clear message, what NHibernate accepts and then gets wrong.</summary>
internal static class MappingRepairs
{
    public static void Apply(MappingModel model)
    {
        foreach (var entity in model.Configuration.ClassMappings)
        {
            RefuseColumnsWrittenTwice(entity);

            // NHibernate's batch loader confuses an id without a key class with the entity that it is loading.
            entity.BatchSize = entity.Identifier is Component { IsEmbedded: true } ? 1 : entity.BatchSize;

            // These cannot be lazy, so each would cost a statement.
            foreach (var reference in entity.PropertyIterator.Select(property => property.Value).OfType<ManyToOne>())
            {
                reference.FetchMode = reference is { FetchMode: FetchMode.Default } and ({ IsIgnoreNotFound: true } or { ReferencedPropertyName: not null })
                    ? FetchMode.Join
                    : reference.FetchMode;
            }
        }

        foreach (var collection in model.Configuration.CollectionMappings)
        {
            var element = (collection.Element as OneToMany)?.ReferencedEntityName ?? (collection.Element as ManyToOne)?.ReferencedEntityName;
            if (element is not null && model.Configuration.GetClassMapping(element) is JoinedSubclass subclass)
            {
                collection.Where = collection.IsOneToMany ? ReachBaseTables(model, subclass, collection.Where) : collection.Where;
                collection.ManyToManyWhere = ReachBaseTables(model, subclass, collection.ManyToManyWhere);
            }
        }
    }

    /// <summary>NHibernate's own check would refuse the sealed Equals and GetHashCode that keep a proxy from loading.</summary>
    public static void CheckProxies(MappingModel model)
    {
        var validator = NHibernate.Cfg.Environment.BytecodeProvider.ProxyFactoryFactory.ProxyValidator;
        var errors = model.Configuration.ClassMappings.Where(entity => entity is { IsLazy: true, ProxyInterface: not null })
            .SelectMany(entity => validator.ValidateType(entity.ProxyInterface) ?? [])
            .Where(error => !error.Contains("method Equals ", StringComparison.Ordinal) && !error.Contains("method GetHashCode ", StringComparison.Ordinal))
            .Distinct().ToList();
        if (errors.Count > 0)
        {
            throw new InvalidProxyTypeException(errors);
        }
    }

    private static void RefuseColumnsWrittenTwice(PersistentClass entity)
    {
        var name = Names.Short(entity.EntityName);
        var written = entity.PropertyClosureIterator.Where(property => property.IsInsertable)
            .SelectMany(property => Written(property.Value, $"{name}.{property.Name}"))
            .Concat(Written(entity.Identifier, $"{name}.{entity.IdentifierProperty?.Name ?? "id"}"))
            .Concat(entity is { Discriminator: { } discriminator, IsDiscriminatorInsertable: true, IsPolymorphic: true }
                ? Written(discriminator, "the discriminator")
                : []);
        if (written.GroupBy(use => (use.Table, use.Column.CanonicalName)).FirstOrDefault(uses => uses.Count() > 1)?.ToList() is [var first, var second, ..])
        {
            throw new MappingException(
                $"Column {first.Table.Name}.{first.Column.Name} is written by both {first.Member} and {second.Member}. Map {first.Member} with ReadOnly(), or give it another column.");
        }

        static IEnumerable<(Table Table, Column Column, string Member)> Written(IValue value, string member) => value is Component component
            ? component.PropertyIterator.Where(part => part.IsInsertable).SelectMany(part => Written(part.Value, $"{member}.{part.Name}"))
            : value.ColumnIterator.OfType<Column>().Select(column => (value.Table, column, member));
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

        var (text, tokens, reachesBase) = (new StringBuilder(where), SqlLexer.Split(where), false);
        for (var i = tokens.Count - 1; i >= 0; i--)
        {
            var home = classes.FindIndex(level => level.Table.ColumnIterator.Any(column => column.Name.Equals(tokens[i].Text, StringComparison.OrdinalIgnoreCase)));
            if (home >= 0 && tokens[i].IsName && !tokens[i - 1].Is(".") && !tokens[i + 1].IsAny(".", "("))
            {
                text.Insert(tokens[i].Start, $"level{home}_.");
                reachesBase |= home > 0;
            }
        }

        var tables =
            classes.Select((level, n) => $"{model.SqlName(level.Table)} level{n}_" + (n == 0 ? "" : $" on ({Key(n, $"level{n}_.")}) = ({Key(0, "level0_.")})"));
        return reachesBase ? $"({Key(0, "")}) in (select {Key(0, "level0_.")} from {string.Join(" inner join ", tables)} where {text})" : where;

        string Key(int level, string alias) => string.Join(", ", classes[level].Key.ColumnIterator.Select(column => alias + column.GetText(model.Dialect)));
    }
}
