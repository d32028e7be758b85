using System.Reflection;
using System.Runtime.CompilerServices;
using System.Xml.Linq;
using NHibernate;
using NHibernate.Cfg;
using NHibernate.Mapping;
using NHibernate.Properties;
using NHibernate.Tuple;
using NHibernate.Tuple.Component;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Values;
using Property = NHibernate.Mapping.Property;

namespace OrmPatterns.NH.Mapping;

/// <summary>Lets records serve as typed ids, components and composite keys, nested ones too, without an empty constructor.</summary>
internal sealed class RecordTypes
{
    private const BindingFlags AnyMember = BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic;

    // NHibernate makes the type of a composite id while it reads the map, so it is first given a stand-in that it accepts.
    private readonly List<(string Entity, Type Key)> _keys = [];

    public RecordTypes(MapDocuments documents)
    {
        UseTypedIds(documents);
        AddTuplizers(documents);
        ReplaceCompositeKeys(documents);
    }

    /// <summary>Makes NHibernate build the component's type anew. The elements of a collection get their tuplizer only here.</summary>
    public static void Reset(Component component)
    {
        if (
            component.HasPocoRepresentation
            && !component.IsEmbedded
            && component.GetTuplizerImplClassName(EntityMode.Poco) is null
            && LacksConstructor(component.ComponentClass)
        )
        {
            component.AddTuplizer(EntityMode.Poco, typeof(Tuplizer).AssemblyQualifiedName);
        }

        CachedType(component) = null;
    }

    /// <summary>Replaces each stand-in with the real key class, once the maps are read.</summary>
    public void Restore(Configuration configuration)
    {
        foreach (var (entity, key) in _keys)
        {
            var id = (Component)configuration.GetClassMapping(entity).Identifier;
            var parts = id.PropertyIterator.ToList();
            ((IList<Property>)id.PropertyIterator).Clear();
            Fill(id, key, [.. parts.Select(part => (part.Name, part))]);
        }
    }

    private static void UseTypedIds(MapDocuments documents)
    {
        foreach (var element in documents.Named("id", "property", "key-property", "element", "index", "any"))
        {
            var attribute = element.Name.LocalName == "any" ? "id-type" : "type";
            if (
                MapDocuments.TypeIn(element, attribute) is { } type
                && TypedIdType.For(Nullable.GetUnderlyingType(type) ?? type) is { } wrapper
            )
            {
                element.SetAttributeValue(attribute, wrapper.AssemblyQualifiedName);
            }
        }
    }

    private static void AddTuplizers(MapDocuments documents)
    {
        var components = documents
            .Named("component")
            .Where(component => MapDocuments.TypeIn(component, "class") is { } type && LacksConstructor(type))
            .ToList();
        foreach (var component in components)
        {
            component.AddFirst(
                MapDocuments.New(
                    "tuplizer",
                    new XAttribute("entity-mode", "poco"),
                    new XAttribute("class", typeof(Tuplizer).AssemblyQualifiedName!)
                )
            );
        }
    }

    private void ReplaceCompositeKeys(MapDocuments documents)
    {
        foreach (var id in documents.Named("composite-id"))
        {
            var entity = MapDocuments.TypeIn(id.Parent!, "name");
            var key = MapDocuments.TypeIn(id, "class");
            if (id.Attribute("name")?.Value is not { } name)
            {
                continue;
            }

            key ??= entity?.GetProperty(name, AnyMember)?.PropertyType;
            if (key is null || !(LacksConstructor(key) || HasNestedParts(id)))
            {
                continue;
            }

            _keys.Add((id.Parent!.Attribute("entity-name")?.Value ?? entity!.FullName!, key));
            id.SetAttributeValue("class", typeof(StandIn).AssemblyQualifiedName);
            foreach (var part in id.Elements())
            {
                part.SetAttributeValue("access", "noop");
            }
        }
    }

    private static bool HasNestedParts(XElement id) =>
        id.Elements().Any(part => part.Attribute("name")!.Value.Contains('.', StringComparison.Ordinal));

    private static bool LacksConstructor(Type type) => !type.IsValueType && type.GetConstructor(AnyMember, []) is null;

    private static void Fill(Component component, Type type, List<(string Path, Property Part)> parts)
    {
        component.ComponentClass = type;
        component.AddTuplizer(EntityMode.Poco, typeof(Tuplizer).AssemblyQualifiedName);
        foreach (var group in parts.GroupBy(part => part.Path.Split('.')[0]))
        {
            var member = type.GetProperty(group.Key, AnyMember)
                ?? throw new MappingException($"{type.Name} has no property {group.Key} to be a part of a key.");
            var property = group.First().Part;
            if (group.First().Path != group.Key)
            {
                var nested = new Component(component) { IsKey = true };
                Fill(
                    nested,
                    member.PropertyType,
                    [.. group.Select(part => (part.Path[(group.Key.Length + 1)..], part.Part))]
                );
                property = new Property(nested);
            }

            property.Name = group.Key;
            property.PropertyAccessorName = member.CanWrite ? "property" : "backfield";
            component.AddProperty(property);
        }

        Reset(component);
    }

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "type")]
    private static extern ref IType? CachedType(Component component);

    internal sealed record StandIn;

    /// <summary>Makes a record without running a constructor. Every mapped member is set right after.</summary>
    internal sealed class Tuplizer : AbstractComponentTuplizer, IInstantiator
    {
        public Tuplizer(Component component)
            : base(component)
        {
            MappedClass = component.ComponentClass;
            instantiator = this;
        }

        public override Type MappedClass { get; }

        public override object[] GetPropertyValues(object component) =>
            component is null ? new object[propertySpan] : base.GetPropertyValues(component);

        object IInstantiator.Instantiate() => RuntimeHelpers.GetUninitializedObject(MappedClass);

        object IInstantiator.Instantiate(object id) => RuntimeHelpers.GetUninitializedObject(MappedClass);

        bool IInstantiator.IsInstance(object obj) => MappedClass.IsInstanceOfType(obj);

        protected override IInstantiator BuildInstantiator(Component component) => this;

        protected override IGetter BuildGetter(Component component, Property prop) =>
            prop.GetGetter(component.ComponentClass);

        protected override ISetter BuildSetter(Component component, Property prop) =>
            prop.GetSetter(component.ComponentClass);
    }
}
