using System.Text.RegularExpressions;
using NHibernate;
using NHibernate.Cfg;
using NHibernate.Mapping;
using NHibernate.Properties;
using NHibernate.Type;

namespace OrmPatterns.NH.Mapping;

internal sealed record MappingFault(string Member, string Cause, string Remedy);

/// <summary>What start-up refuses, because NHibernate accepts it and then gets it wrong. Mapping verification reports the public ones by rule.</summary>
internal static partial class MappingFaults
{
    /// <summary>.NET has no serializer for such blobs, unless the application gives NHibernate one.</summary>
    private static bool CanSerialize =>
        NHibernate.Util.SerializationConfiguration.Strategy.GetType().Assembly != typeof(Configuration).Assembly;

    public static void Refuse(BoundMappings mappings, bool checksProxies)
    {
        var configuration = mappings.Configuration;
        var faults = MappedValues
            .Of(configuration)
            .Where(mapped => !AsksForBlob(mapped.Value) && !CanSerialize)
            .Select(mapped => Blob(mapped.Value, mapped.Member))
            .OfType<MappingFault>()
            .Concat(configuration.ClassMappings.SelectMany(ColumnsWrittenTwice))
            .Concat(
                configuration
                    .ClassMappings.Where(entity => entity.HasPocoRepresentation)
                    .SelectMany(entity => ConcreteCollections(entity).Concat(OwnId(entity)))
            )
            .Concat(mappings.CollectionKeys.Shared(configuration))
            .Concat(checksProxies ? configuration.ClassMappings.SelectMany(Unproxiable) : []);
        if (faults.Select(fault => $"{fault.Cause} {fault.Remedy}").Distinct().ToList() is [_, ..] found)
        {
            throw new MappingException(string.Join(System.Environment.NewLine, found));
        }
    }

    public static MappingFault? Blob(SimpleValue value, string member) =>
        value.GetType() == typeof(SimpleValue) && value.Type is SerializableType type
            ? new MappingFault(
                member,
                $"{member} is a {type.ReturnedClass.Name}, which has no column type, and would be stored as a serialized blob.",
                "Map it as a component, a reference or a collection, or give it a user type with CustomType."
            )
            : null;

    public static IEnumerable<MappingFault> ColumnsWrittenTwice(PersistentClass entity) =>
        ColumnsWrittenTwice(entity, property => property.IsInsertable)
            .Concat(ColumnsWrittenTwice(entity, property => property.IsUpdateable, withKeys: false))
            .Distinct();

    /// <summary>Unlike NHibernate's own check, it allows the sealed Equals and GetHashCode that keep a proxy from loading.</summary>
    public static IEnumerable<MappingFault> Unproxiable(PersistentClass entity)
    {
        var name = Names.Short(entity.EntityName);
        var validator = NHibernate.Cfg.Environment.BytecodeProvider.ProxyFactoryFactory.ProxyValidator;
        return from error in (
                entity is { IsLazy: true, ProxyInterface: { } type } ? validator.ValidateType(type) : null
            ) ?? []
            let member = NamedMember().Match(error).Groups[1].Value
            where member is not ("Equals" or "GetHashCode")
            group error by member into errors
            from error in errors.Take(errors.Key.Length > 0 ? 1 : int.MaxValue)
            select errors.Key.Length > 0
                ? NotOverridable(entity.MappedClass, errors.Key, $"{name}.{errors.Key}")
                : new MappingFault(
                    name,
                    $"{name} cannot have a proxy: the {error[(error.IndexOf(": ", StringComparison.Ordinal) + 2)..]}.",
                    "Change the class, or map it with Not.LazyLoad()."
                );
    }

    private static MappingFault NotOverridable(Type type, string name, string member) =>
        type.GetProperties().FirstOrDefault(one => one.Name == name) is { GetMethod.IsVirtual: true } known
        && known.DeclaringType!.GetProperty(known.Name, known.PropertyType)?.SetMethod is { IsPrivate: true }
            ? new MappingFault(
                member,
                $"{member} has a private setter, which a proxy cannot pass on.",
                "Make the setter protected."
            )
            : new MappingFault(
                member,
                $"{member} is not virtual, so a proxy would answer it without loading its row.",
                "Make it a virtual property or method."
            );

    private static IEnumerable<MappingFault> ConcreteCollections(PersistentClass entity) =>
        from property in entity.PropertyIterator
        where
            property.Value is Collection { TypeName: null }
            && property.PropertyAccessorName is not ("noop" or "none" or "readonly")
        let access = property.PropertyAccessorName?.Replace("nosetter.", "field.", StringComparison.Ordinal)
        let type = PropertyAccessorFactory
            .GetPropertyAccessor(access ?? "property")
            .GetGetter(entity.MappedClass, property.Name)
            .ReturnType
        where type is { IsClass: true, IsGenericType: true }
        let member = $"{Names.Short(entity.EntityName)}.{property.Name}"
        select new MappingFault(
            member,
            $"{member} is a {type.Name.Split('`')[0]}<{string.Join(", ", type.GenericTypeArguments.Select(item => item.Name))}>, so it cannot hold NHibernate's own collection.",
            "Declare it, or the field behind it, as IList<T>, ISet<T>, ICollection<T> or IDictionary<K, V>."
        );

    // NHibernate takes the id of its own sample for that of all new entities, and so every real one for stored.
    private static IEnumerable<MappingFault> OwnId(PersistentClass entity)
    {
        if (
            entity
                is RootClass
                {
                    IdentifierProperty: { } id,
                    Identifier: SimpleValue { IdentifierGeneratorStrategy: "guid" or "guid.comb" }
                }
            && NHibernate.Util.ReflectHelper.GetDefaultConstructor(entity.MappedClass) is { } create
            && id.GetGetter(entity.MappedClass).Get(create.Invoke(null)) is Guid given
            && given != Guid.Empty
        )
        {
            var name = Names.Short(entity.EntityName);
            yield return new MappingFault(
                $"{name}.{id.Name}",
                $"{name} gives itself an {id.Name}, which its map would replace.",
                "Map it with GeneratedBy.Assigned(), or leave it empty."
            );
        }
    }

    private static bool AsksForBlob(SimpleValue value) =>
        value.TypeName?.StartsWith("serializable", StringComparison.OrdinalIgnoreCase) == true;

    private static IEnumerable<MappingFault> ColumnsWrittenTwice(
        PersistentClass entity,
        Func<Property, bool> writes,
        bool withKeys = true
    )
    {
        var name = Names.Short(entity.EntityName);
        var discriminator = entity is { IsDiscriminatorInsertable: true, IsPolymorphic: true }
            ? entity.Discriminator
            : null;
        var written = entity
            .PropertyClosureIterator.Where(writes)
            .SelectMany(property => Written(property.Value, $"{name}.{Names.Member(property.Name)}"))
            .Concat(
                withKeys
                    ? Written(entity.Identifier, $"{name}.{entity.IdentifierProperty?.Name ?? "id"}")
                        .Concat(Written(discriminator, "the discriminator"))
                    : []
            );
        return from uses in written.GroupBy(use => (use.Table, use.Column.CanonicalName)).Select(uses => uses.ToList())
            where uses.Count > 1
            select new MappingFault(
                uses[0].Member,
                $"Column {uses[0].Table.Name}.{uses[0].Column.Name} is written by both {uses[0].Member} and {uses[1].Member}.",
                $"Give one of them another column, or if they are the same value, map {uses[0].Member} with ReadOnly()."
            );

        IEnumerable<(Table Table, Column Column, string Member)> Written(IValue? value, string member) =>
            value is Component component
                ? component
                    .PropertyIterator.Where(part => component.IsKey || writes(part))
                    .SelectMany(part => Written(part.Value, $"{member}.{part.Name}"))
                : value?.ColumnIterator.OfType<Column>().Select(column => (value.Table, column, member)) ?? [];
    }

    [GeneratedRegex(@": (?:method|field) (?:[gs]et_)?(\w+) ")]
    private static partial Regex NamedMember();
}
