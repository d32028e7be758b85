using System.Linq.Expressions;
using System.Reflection;
using NHibernate;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>One mapped member. <c>Element</c> is the type of what it holds: that of its elements if it is a collection.</summary>
internal sealed record PathStep(
    MemberInfo Member,
    IType Type,
    IType Element,
    bool CanBeNull,
    Func<object, object?> Read
)
{
    /// <summary>For a part of one entry of a dictionary, that dictionary and the key.</summary>
    public (PathStep Map, string Key)? Entry { get; init; }

    public bool IsCollection => Type.IsCollectionType || Type is JsonType { IsList: true };

    public Type MemberType => Member is PropertyInfo property ? property.PropertyType : ((FieldInfo)Member).FieldType;

    public Type ElementType
    {
        get
        {
            if (!IsCollection)
            {
                return MemberType;
            }

            var sequence = MemberType.GetInterfaces().Prepend(MemberType).FirstOrDefault(IsSequence);
            return sequence?.GetGenericArguments()[0] ?? Element.ReturnedClass;
        }
    }

    /// <summary>The expression that reads this member from its owner.</summary>
    public Expression On(Expression owner)
    {
        if (Entry is { } entry)
        {
            var item = Expression.Call(entry.Map.On(owner), "get_Item", null, Expression.Constant(entry.Key));
            return Expression.MakeMemberAccess(item, Member);
        }

        var declaringType = Member.DeclaringType!;
        var instance = declaringType.IsAssignableFrom(owner.Type) ? owner : Expression.Convert(owner, declaringType);
        return Expression.MakeMemberAccess(instance, Member);
    }

    private static bool IsSequence(Type type) =>
        type.IsGenericType && type.GetGenericTypeDefinition() == typeof(IEnumerable<>);
}

/// <summary>A chain of mapped members from an entity: through components, composite ids, references and collections.</summary>
internal sealed class PropertyPath
{
    private const BindingFlags AnyMember = BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic;

    private PropertyPath(EntityModel entity, PathStep[] steps, IType element)
    {
        Entity = entity;
        Steps = steps;
        Element = element;
    }

    public EntityModel Entity { get; }

    public PathStep[] Steps { get; }

    /// <summary>The type at the end of the path; for a collection, that of its elements.</summary>
    public IType Element { get; }

    public bool EndsInCollection => Steps is [.., { IsCollection: true }];

    public bool CrossesCollection => Array.Exists(Steps, step => step.IsCollection);

    /// <summary>Whether one row has several values for it. A list in a JSON document is one value.</summary>
    public bool HasManyValues =>
        Steps is [.., { Type: JsonType }] ? Array.Exists(Steps[..^1], step => step.IsCollection) : CrossesCollection;

    public bool CanBeNull => Array.Exists(Steps, step => step.CanBeNull);

    /// <summary>Whether it ends in a formula of an entity. NHibernate has no column name for one.</summary>
    public bool IsFormula
    {
        get
        {
            var reference = Array.FindLastIndex(Steps, step => step.Element.IsEntityType);
            var owner =
                reference < 0
                    ? Entity
                    : EntityModel.Find(
                        Entity.Factory,
                        ((EntityType)Steps[reference].Element).GetAssociatedEntityName()
                    );
            return reference == Steps.Length - 2
                && owner?.Persister.EntityMetamodel.GetPropertyIndexOrNull(Steps[^1].Member.Name) is int index
                && owner.Persister.GetPropertyColumnNames(index) is [null];
        }
    }

    public Type ValueType =>
        Steps is [.., var last] ? Nullable.GetUnderlyingType(last.ElementType) ?? last.ElementType : Entity.Type;

    /// <summary>The single columns at the end of the path: the parts of a component, or of a reference's id.</summary>
    public IReadOnlyList<PropertyPath> Leaves =>
        field ??= Element switch
        {
            EntityType => Then(EntityModel.IdPath).Leaves,
            ComponentType component =>
            [
                .. component
                    .PropertyNames.Select(Then)
                    .Where(part => !part.EndsInCollection)
                    .SelectMany(part => part.Leaves),
            ],
            _ => [this],
        };

    /// <summary>Resolves a path such as <c>Customer.Name</c>, or <c>Fields[size].Number</c> for a dictionary.</summary>
    public static PropertyPath Resolve(EntityModel entity, string path)
    {
        var open = path.IndexOf('[', StringComparison.Ordinal);
        var close = open > 0 ? path.LastIndexOf("].", StringComparison.Ordinal) : -1;
        if (close > open)
        {
            var dictionary = Resolve(entity, path[..open]);
            return dictionary.Entry(key: path[(open + 1)..close], part: path[(close + 2)..]);
        }

        return path.Split('.').Aggregate(Of(entity), (prefix, name) => prefix.Then(name));
    }

    public static PropertyPath Of(EntityModel entity) =>
        new(entity, [], NHibernateUtil.Entity(entity.Persister.EntityName));

    /// <summary>Follows a member that may be declared by a subclass of the entity at the end of the path.</summary>
    public PropertyPath Then(MemberInfo member)
    {
        var subclass = SubclassThatMaps(member.Name) ?? EntityModel.Find(Entity.Factory, member.DeclaringType!);
        if (Element is not EntityType || subclass is null || !subclass.Type.IsSubclassOf(Element.ReturnedClass))
        {
            return Then(member.Name);
        }

        var step = Of(subclass).Then(member.Name).Steps[0];
        var ofSubclass = step with
        {
            CanBeNull = true,
            Read = owner => subclass.Type.IsInstanceOfType(owner) ? step.Read(owner) : null,
        };
        return new PropertyPath(Entity, [.. Steps, ofSubclass], step.Element);
    }

    /// <summary>The members from one step up to another, none of which may be followed into a collection.</summary>
    public Expression On(Expression owner, int from = 0, int? to = null) =>
        Steps[from..(to ?? Steps.Length)].Aggregate(owner, (value, step) => step.On(value));

    public override string ToString() =>
        string.Join(
            '.',
            Steps.Select(step =>
                step.Entry is { } entry ? $"{entry.Map.Member.Name}[{entry.Key}].{step.Member.Name}" : step.Member.Name
            )
        );

    private static MemberInfo? MemberOf(Type? type, string name)
    {
        if (type is null)
        {
            return null;
        }

        var members = type.GetMember(name, MemberTypes.Property | MemberTypes.Field, AnyMember);
        return members.FirstOrDefault() ?? MemberOf(type.BaseType, name);
    }

    /// <summary>The one subclass that maps a member which the entity at the end of the path only declares.</summary>
    private EntityModel? SubclassThatMaps(string name)
    {
        var entity = Element is EntityType reference
            ? EntityModel.Find(Entity.Factory, reference.GetAssociatedEntityName())
            : null;
        if (entity is null || Maps(entity))
        {
            return null;
        }

        var subclasses = entity
            .Persister.EntityMetamodel.SubclassEntityNames.Select(subclass =>
                EntityModel.Find(Entity.Factory, subclass)!
            )
            .Where(Maps)
            .ToList();
        return subclasses.Find(top => subclasses.TrueForAll(other => other.Type.IsAssignableTo(top.Type)));

        bool Maps(EntityModel model) => model.Persister.EntityMetamodel.GetPropertyIndexOrNull(name) is not null;
    }

    /// <summary>Follows a part of one entry of the dictionary at the end of the path.</summary>
    private PropertyPath Entry(string key, string part)
    {
        var isDictionaryOfComponents =
            EndsInCollection
            && Element is ComponentType
            && Steps[^1].Type is CollectionType role
            && Entity.Factory.GetCollectionPersister(role.Role).IndexType?.ReturnedClass == typeof(string);
        if (!isDictionaryOfComponents)
        {
            throw NotMapped($"{this}[…].{part}");
        }

        var step = Then(part).Steps[^1] with { CanBeNull = true, Entry = (Steps[^1], key) };
        return new PropertyPath(Entity, [.. Steps[..^1], step], step.Element);
    }

    private PropertyPath Then(string name)
    {
        if (Element is JsonType document)
        {
            return ThenInDocument(document, name);
        }

        if (Element is ComponentType component && component.PropertyNames.Contains(name))
        {
            var part = Array.IndexOf(component.PropertyNames, name);
            var canBeNull = component.PropertyNullability?[part] != false;
            return Then(component.ReturnedClass, name, component.Subtypes[part], canBeNull, owner =>
                component.GetPropertyValue(owner, part)
            );
        }

        var persister = Element is EntityType reference
            ? EntityModel.Find(Entity.Factory, reference.GetAssociatedEntityName())?.Persister
            : null;
        if (persister?.EntityMetamodel.GetPropertyIndexOrNull(name) is int index)
        {
            return Then(
                persister.MappedClass,
                name,
                persister.PropertyTypes[index],
                persister.PropertyNullability[index],
                owner => persister.GetPropertyValue(owner, index)
            );
        }

        if (
            persister is { HasIdentifierProperty: true }
            && (name == EntityModel.IdPath || name == persister.IdentifierPropertyName)
        )
        {
            return Then(
                persister.MappedClass,
                persister.IdentifierPropertyName,
                persister.IdentifierType,
                canBeNull: false,
                persister.GetIdentifier
            );
        }

        // The parts of an id without a key class are members of the entity itself.
        if (
            persister?.IdentifierType is EmbeddedComponentType embedded
            && (name == EntityModel.IdPath || embedded.PropertyNames.Contains(name))
        )
        {
            var id = new PropertyPath(Entity, Steps, embedded);
            return name == EntityModel.IdPath ? id : id.Then(name);
        }

        throw NotMapped(name);
    }

    private PropertyPath Then(Type owner, string name, IType type, bool canBeNull, Func<object, object?> read)
    {
        var element = ElementOf(type);
        var step = new PathStep(MemberOf(owner, name) ?? throw NotMapped(name), type, element, canBeNull, read);
        var isKeyPart =
            Element is ComponentType
            && Entity
                .Factory.GetAllClassMetadata()
                .Values.Any(entity => ReferenceEquals(entity.IdentifierType, Element));
        var isValue = step.MemberType.IsValueType && Nullable.GetUnderlyingType(step.MemberType) is null;
        return new PropertyPath(
            Entity,
            [.. Steps, step with { CanBeNull = (canBeNull || type is OneToOneType) && !isValue && !isKeyPart }],
            element
        );
    }

    private PropertyPath ThenInDocument(JsonType document, string name)
    {
        var member = JsonMember.Find(document, name) ?? throw NotMapped(name);
        var type = TypeInDocument(member.Type);
        var step = new PathStep(member.Member, type, ElementOf(type), CanBeNull: true, member.Get);
        return new PropertyPath(Entity, [.. Steps, step], step.Element);
    }

    private static IType TypeInDocument(JsonType part) =>
        part.IsList ? part : TypeMappings.For(part.ReturnedClass) ?? part;

    private IType ElementOf(IType type) =>
        type switch
        {
            CollectionType collection => Entity.Factory.GetCollectionPersister(collection.Role).ElementType,
            JsonType { IsList: true } list => TypeInDocument(list.Part(list.Contract.ElementType!)),
            _ => type,
        };

    private QueryException NotMapped(string name) =>
        new(
            name == EntityModel.IdPath
                ? $"The id of {ValueType.Name} is not a member, so queries cannot name it. Map it to a property."
                : $"{ValueType.Name}.{name} is not mapped, so the database cannot search, sort or fetch by it. Map it, or use a member that is mapped."
        );
}
