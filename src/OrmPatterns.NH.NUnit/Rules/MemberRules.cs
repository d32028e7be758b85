using System.Reflection;
using System.Runtime.CompilerServices;
using NHibernate.Mapping;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Verification;

/// <summary>The rules about single members, which the mapping alone can tell.</summary>
internal static class MemberRules
{
    public static void Check(MappedEntity entity, Report report)
    {
        var inherited = entity.Class.Superclass is { } parent ? MappingFaults.ColumnsWrittenTwice(parent).Count() : 0;
        report.Errors(Rule.ColumnMappedTwice, MappingFaults.ColumnsWrittenTwice(entity.Class).Skip(inherited));
        report.Errors(Rule.CannotBeProxied, MappingFaults.Unproxiable(entity.Class));
        report.Errors(
            Rule.SerializedBlob,
            from member in entity.Members
            let value = (member.Property.Value as Collection)?.Element ?? member.Property.Value
            select value is SimpleValue simple ? MappingFaults.Blob(simple, member.Member) : null
        );

        if (entity.Class.HasPocoRepresentation)
        {
            var properties = entity
                .Class.PropertyClosureIterator.Append(entity.Class.IdentifierProperty)
                .OfType<Property>();
            if (entity.Class.Identifier is Component { IsEmbedded: true } key)
            {
                properties = properties.Concat(key.PropertyIterator);
            }

            ReportUnmapped(
                entity.Class.MappedClass,
                entity.Class.Superclass?.MappedClass,
                NamesOf(properties).Concat(MappedBelow(entity.Class)),
                entity.Name,
                report
            );
        }

        foreach (var (property, member) in entity.Members)
        {
            var held = (property.Value as Collection)?.Element ?? property.Value;
            if (
                held is Component { IsEmbedded: false, HasPocoRepresentation: true } component
                && component.ComponentClass.Assembly != typeof(SqlLog).Assembly
            )
            {
                ReportUnmapped(
                    component.ComponentClass,
                    null,
                    NamesOf(component.PropertyIterator).Append(component.ParentProperty?.Name ?? ""),
                    member,
                    report
                );
            }
        }
    }

    // A member of a base class may be mapped by the subclasses that use it.
    private static IEnumerable<string> MappedBelow(PersistentClass entity) =>
        entity.SubclassIterator.SelectMany(subclass => NamesOf(subclass.PropertyIterator));

    private static IEnumerable<string> NamesOf(IEnumerable<Property> properties) =>
        properties.SelectMany(property =>
            property.Value is Component { IsEmbedded: true } group ? NamesOf(group.PropertyIterator) : [property.Name]
        );

    private static void ReportUnmapped(
        Type type,
        Type? mappedBase,
        IEnumerable<string> mapped,
        string owner,
        Report report
    )
    {
        var names = mapped.Select(name => name.TrimStart('_')).ToHashSet(StringComparer.OrdinalIgnoreCase);
        var wrappers = type.GetProperties(BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic)
            .Where(property => names.Contains(property.Name) && !HoldsItsOwnValue(property))
            .ToList();
        foreach (
            var property in type.GetProperties(BindingFlags.Instance | BindingFlags.Public).Where(HoldsItsOwnValue)
        )
        {
            if (
                !names.Contains(property.Name)
                && !IsConstant(property)
                && !wrappers.Exists(wrapper => Reads(wrapper, property))
                && mappedBase?.IsAssignableTo(property.DeclaringType) != true
                && !property.GetCustomAttributes().Any(attribute => attribute.GetType().Name == "NotMappedAttribute")
            )
            {
                report.Warning(
                    Rule.UnmappedProperty,
                    $"{owner}.{property.Name}",
                    "It is not mapped, so its value is lost when the entity is saved.",
                    "Map it, or mark it [NotMapped]."
                );
            }
        }
    }

    // Nothing but its initializer can give such a property a value.
    private static bool IsConstant(PropertyInfo property) =>
        !property.CanWrite
        && property.DeclaringType!.GetProperty(property.Name, property.PropertyType)?.SetMethod is null
        && (property.PropertyType.IsValueType || property.PropertyType == typeof(string))
        && !property
            .ReflectedType!.GetConstructors(BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic)
            .SelectMany(constructor => constructor.GetParameters())
            .Any(parameter => property.Name.Equals(parameter.Name, StringComparison.OrdinalIgnoreCase));

    /// <summary>Whether a mapped property that can also be set calls the getter of another, and so stores its value.</summary>
    private static bool Reads(PropertyInfo wrapper, PropertyInfo property)
    {
        var code =
            wrapper.CanWrite && wrapper.Module == property.Module
                ? wrapper.GetMethod?.GetMethodBody()?.GetILAsByteArray()
                : null;
        return code.AsSpan().IndexOf(BitConverter.GetBytes(property.GetMethod!.MetadataToken)) >= 0;
    }

    // A property with a body may be computed from mapped members.
    private static bool HoldsItsOwnValue(PropertyInfo property) =>
        property.GetMethod?.IsDefined(typeof(CompilerGeneratedAttribute)) == true;
}
