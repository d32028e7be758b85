using System.Reflection;
using System.Xml.Linq;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Type;
using OrmPatterns.NH.Features.Lifecycle;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Features.Keys;

/// <summary>An id whose columns may depend on those of other ids, which are then written first.</summary>
internal abstract class KeyDeclaration(Type entity) : MapDeclaration
{
    private bool _hasStarted;

    protected Type Entity { get; } = entity;

    protected string Declaration => $"The key of {Entity.Name}";

    public sealed override void Edit(MapDocuments documents, IReadOnlyList<MapDeclaration> all)
    {
        if (_hasStarted)
        {
            return;
        }

        _hasStarted = true;
        Write(documents.IdOf(Entity, Declaration), other => WrittenIdOf(other, documents, all));
    }

    protected abstract void Write(XElement id, Func<Type, XElement> idOf);

    /// <summary>The id of another entity, after its own declaration has written it.</summary>
    private XElement WrittenIdOf(Type other, MapDocuments documents, IReadOnlyList<MapDeclaration> declarations)
    {
        foreach (var key in declarations.OfType<KeyDeclaration>())
        {
            if (key.Entity.IsAssignableFrom(other))
            {
                key.Edit(documents, declarations);
            }
        }

        var id = documents.IdOf(other, Declaration);
        if (!id.HasElements)
        {
            throw new MappingException(
                $"{Declaration} is made of itself, through {other.Name}. Give one of them an id of its own."
            );
        }

        return id;
    }
}

/// <summary>Writes the parts of a key from the properties of its record. A nested part has dots in its name until the map is bound.</summary>
internal sealed class CompositeKey(Type entity, Type key, Dictionary<string, string[]> columns, List<string> saved)
    : KeyDeclaration(entity)
{
    public override void Apply(MappingModel model)
    {
        var paths = saved.ConvertAll(path => path.Split('.'));
        if (paths.Count > 0)
        {
            EntityHooks.Of(model).Add(Entity, new SavesKeyReferences(paths));
        }
    }

    protected override void Write(XElement id, Func<Type, XElement> idOf)
    {
        var parts = Parts(key, "")
            .Select(part => (part.Path, part.Type, Columns: DefaultColumns(part.Path, part.Type, idOf)))
            .ToList();
        var repeated = parts
            .SelectMany(part => part.Columns)
            .CountBy(name => name)
            .Where(count => count.Value > 1)
            .Select(count => count.Key)
            .ToHashSet();
        foreach (var (path, type, names) in parts)
        {
            // A column name that several parts have is told apart by the path to its part.
            var qualifier = IsReference(type) ? path : path[..(path.LastIndexOf('.') + 1)];
            var prefix = qualifier.Replace(".", "", StringComparison.Ordinal);
            var typeName = (type.IsEnum ? typeof(EnumStringType<>).MakeGenericType(type) : type).AssemblyQualifiedName!;
            id.Add(
                MapDocuments.New(
                    IsReference(type) ? "key-many-to-one" : "key-property",
                    new XAttribute("name", path),
                    new XAttribute(IsReference(type) ? "class" : "type", typeName),
                    names.Select(name => MapDocuments.Column(repeated.Contains(name) ? prefix + name : name))
                )
            );
        }

        RenameColumns(id);
    }

    /// <summary>Applies the column names that the map has given.</summary>
    private void RenameColumns(XElement id)
    {
        foreach (var (path, names) in columns)
        {
            var named = id.Elements()
                .Where(part => $"{part.Attribute("name")!.Value}.".StartsWith($"{path}.", StringComparison.Ordinal))
                .Elements()
                .ToList();
            if (named.Count != names.Length)
            {
                throw new MappingException(
                    $"{Declaration} has {named.Count} columns for {path}, but {names.Length} names are given."
                );
            }

            foreach (var (column, name) in named.Zip(names))
            {
                column.SetAttributeValue("name", name);
            }
        }
    }

    private static bool IsValue(Type type) =>
        type.IsEnum || TypeFactory.GetDefaultTypeFor(type) is not null || TypedIdType.For(type) is not null;

    /// <summary>Whether a part is an entity: a class that is no record. Only a record has a clone method.</summary>
    private static bool IsReference(Type type) =>
        !IsValue(type) && !type.IsValueType && type.GetMethod("<Clone>$") is null;

    /// <summary>False for a computed property, which has neither a setter nor a backing field.</summary>
    private static bool HoldsState(PropertyInfo property) =>
        property.CanWrite
        || property.DeclaringType!.GetField(
            $"<{property.Name}>k__BackingField",
            BindingFlags.Instance | BindingFlags.NonPublic
        )
            is not null;

    private static IEnumerable<(string Path, Type Type)> Parts(Type record, string prefix) =>
        record
            .GetProperties(BindingFlags.Instance | BindingFlags.Public)
            .Where(HoldsState)
            .OrderBy(property => property.MetadataToken)
            .SelectMany(property =>
                IsValue(property.PropertyType) || IsReference(property.PropertyType)
                    ? [(prefix + property.Name, property.PropertyType)]
                    : Parts(property.PropertyType, $"{prefix}{property.Name}.")
            );

    private static string[] DefaultColumns(string path, Type type, Func<Type, XElement> idOf)
    {
        if (!IsReference(type))
        {
            return [path.Split('.')[^1]];
        }

        return MapDocuments.ColumnsOf(idOf(type)) is { Length: > 1 } several ? several : [$"{path.Split('.')[^1]}Id"];
    }

    /// <summary>
    /// Saves the new entities that a key refers to, since NHibernate cascades through no part of a key.
    /// </summary>
    private sealed class SavesKeyReferences(List<string[]> paths) : EntityHook
    {
        public override void BeforeSaveOrMerge(HookContext context)
        {
            foreach (var path in paths)
            {
                var target = path.Aggregate((object?)context.Persister.GetIdentifier(context.Entity), (owner, name) =>
                    owner?.GetType().GetProperty(name)!.GetValue(owner)
                );
                if (
                    target is not null
                    && !context.Session.Contains(target)
                    && ForeignKeys.IsTransientSlow(null, target, context.Session)
                )
                {
                    context.Session.Save(target);
                }
            }
        }
    }
}

/// <summary>Copies the id of another entity, and has it set from the reference to that one.</summary>
internal sealed class DerivedKey(Type entity, Type other, string reference, string[] columns) : KeyDeclaration(entity)
{
    public override void Apply(MappingModel model)
    {
        var id = (NHibernate.Mapping.SimpleValue)model.ClassOf(Entity, Declaration).Identifier;
        id.IdentifierGeneratorStrategy = "foreign";
        id.IdentifierGeneratorProperties = new Dictionary<string, string> { ["property"] = reference };
        model.DerivedKeys[Entity.FullName!] = reference;
    }

    protected override void Write(XElement id, Func<Type, XElement> idOf)
    {
        var copy = new XElement(idOf(other));
        MapDocuments.Children(copy, "generator").Remove();
        copy.SetAttributeValue("name", id.Attribute("name")!.Value);
        copy.SetAttributeValue("access", id.Attribute("access")?.Value);
        copy.SetAttributeValue("unsaved-value", null);
        copy.Descendants().Attributes("foreign-key").Remove();
        var copied = copy.Descendants().Where(element => element.Name.LocalName == "column").ToList();
        if (columns.Length > 0 && columns.Length != copied.Count)
        {
            throw new MappingException(
                $"{Declaration} has {copied.Count} columns, as that of {other.Name} has, but {columns.Length} names are given."
            );
        }

        foreach (var (column, name) in copied.Zip(columns))
        {
            column.SetAttributeValue("name", name);
        }

        if (copy.Name.LocalName == "id")
        {
            copy.Add(
                MapDocuments.New(
                    "generator",
                    new XAttribute("class", "foreign"),
                    MapDocuments.New("param", new XAttribute("name", "property"), reference)
                )
            );
        }

        id.ReplaceWith(copy);
    }
}
