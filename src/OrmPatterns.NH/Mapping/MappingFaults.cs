using System.Text.RegularExpressions;
using NHibernate;
using NHibernate.Cfg;
using NHibernate.Mapping;
using NHibernate.Properties;
using NHibernate.Type;

namespace OrmPatterns.NH.Mapping;

/// <summary>A mistake in the mapping of a member, with its cause and remedy as sentences.</summary>
internal sealed record MappingFault(string Member, string Cause, string Remedy);

/// <summary>What start-up refuses, because NHibernate accepts it and then gets it wrong. Mapping verification reports the public ones by rule.</summary>
internal static partial class MappingFaults
{
    /// <summary>
    /// Whether the application has given NHibernate a serializer for blobs. .NET no longer has one of its own.
    /// </summary>
    private static bool CanSerialize =>
        NHibernate.Util.SerializationConfiguration.Strategy.GetType().Assembly != typeof(Configuration).Assembly;

    public static void Refuse(BoundMappings mappings, bool checksProxies)
    {
        var configuration = mappings.Configuration;
        var classes = configuration.ClassMappings;
        var faults = new List<MappingFault>(UnwantedBlobs(configuration));
        faults.AddRange(classes.SelectMany(ColumnsWrittenTwice));
        foreach (var entity in classes.Where(entity => entity.HasPocoRepresentation))
        {
            faults.AddRange(ConcreteCollections(entity));
            faults.AddRange(SelfAssignedId(entity));
        }

        faults.AddRange(mappings.CollectionKeys.Shared(configuration));
        if (checksProxies)
        {
            faults.AddRange(classes.SelectMany(Unproxiable));
        }

        if (faults.Count > 0)
        {
            var lines = faults.Select(fault => $"{fault.Cause} {fault.Remedy}").Distinct();
            throw new MappingException(string.Join(System.Environment.NewLine, lines));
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

    /// <summary>
    /// Finds what keeps a lazy entity from having a proxy. Unlike NHibernate's own check, it allows a sealed Equals
    /// and GetHashCode, which spare a proxy from loading.
    /// </summary>
    public static IEnumerable<MappingFault> Unproxiable(PersistentClass entity)
    {
        if (entity is not { IsLazy: true, ProxyInterface: { } type })
        {
            yield break;
        }

        var name = Names.Short(entity.EntityName);
        var validator = NHibernate.Cfg.Environment.BytecodeProvider.ProxyFactoryFactory.ProxyValidator;
        var errors = validator.ValidateType(type) ?? [];
        foreach (var errorsOfMember in errors.GroupBy(error => NamedMember().Match(error).Groups[1].Value))
        {
            var member = errorsOfMember.Key;
            if (member.Length == 0)
            {
                foreach (var error in errorsOfMember)
                {
                    yield return UnproxiableClass(name, error);
                }
            }
            else if (member is not ("Equals" or "GetHashCode"))
            {
                yield return NotOverridable(entity.MappedClass, member, $"{name}.{member}");
            }
        }
    }

    private static IEnumerable<MappingFault> UnwantedBlobs(Configuration configuration) =>
        MappedValues
            .Of(configuration)
            .Where(mapped => !AsksForBlob(mapped.Value) && !CanSerialize)
            .Select(mapped => Blob(mapped.Value, mapped.Member))
            .OfType<MappingFault>();

    private static MappingFault UnproxiableClass(string name, string error)
    {
        var reason = error[(error.IndexOf(": ", StringComparison.Ordinal) + 2)..];
        return new MappingFault(
            name,
            $"{name} cannot have a proxy: the {reason}.",
            "Change the class, or map it with Not.LazyLoad()."
        );
    }

    private static MappingFault NotOverridable(Type type, string name, string member)
    {
        var property = type.GetProperties().FirstOrDefault(candidate => candidate.Name == name);
        if (property is { GetMethod.IsVirtual: true })
        {
            // A private setter is visible only on the type that declares it.
            var declared = property.DeclaringType!.GetProperty(property.Name, property.PropertyType);
            if (declared?.SetMethod is { IsPrivate: true })
            {
                return new MappingFault(
                    member,
                    $"{member} has a private setter, which a proxy cannot pass on.",
                    "Make the setter protected."
                );
            }
        }

        return new MappingFault(
            member,
            $"{member} is not virtual, so a proxy would answer it without loading its row.",
            "Make it a virtual property or method."
        );
    }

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

    // NHibernate makes one instance to learn the id that marks an entity as unsaved. If the constructor
    // assigns a Guid, no other instance has that id, so each new entity would count as stored.
    private static IEnumerable<MappingFault> SelfAssignedId(PersistentClass entity)
    {
        if (
            entity
                is RootClass
                {
                    IdentifierProperty: { } id,
                    Identifier: SimpleValue { IdentifierGeneratorStrategy: "guid" or "guid.comb" }
                }
            && NHibernate.Util.ReflectHelper.GetDefaultConstructor(entity.MappedClass) is { } create
            && id.GetGetter(entity.MappedClass).Get(create.Invoke(null)) is Guid assigned
            && assigned != Guid.Empty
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
            .SelectMany(property => Written(property.Value, $"{name}.{Names.Member(property.Name)}"));
        if (withKeys)
        {
            written = written
                .Concat(Written(entity.Identifier, $"{name}.{entity.IdentifierProperty?.Name ?? "id"}"))
                .Concat(Written(discriminator, "the discriminator"));
        }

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
