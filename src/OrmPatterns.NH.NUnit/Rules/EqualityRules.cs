using NHibernate;
using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.Persister.Entity;
using NHibernate.Type;
using NHibernate.Util;

namespace OrmPatterns.NH.Verification;

/// <summary>Calls Equals and GetHashCode on objects that are made for the purpose, and sees what they do. It sends no statement.</summary>
internal sealed class EqualityRules(MappedEntity entity, Report report)
{
    public const string KeyRemedy = "Make it a record, or override Equals and GetHashCode with all its parts.";

    private ISessionFactoryImplementor _factory = null!;

    public async Task CheckAsync()
    {
        foreach (var (key, member) in Keys())
        {
            if (!HasValueEquality(key.ComponentClass))
            {
                report.Error(
                    Rule.KeyWithoutEquality,
                    member,
                    $"{key.ComponentClass.Name} is compared by reference, so equal values are taken for different ones.",
                    KeyRemedy
                );
            }
            else if (key.IsKey)
            {
                await TryAsync(Rule.KeyWithoutEquality, member, () => CompareKeys((ComponentType)key.Type, member))
                    .ConfigureAwait(false);
            }
        }

        if (
            entity is { IsAbstract: false, Class.HasPocoRepresentation: true }
            && (
                ReflectHelper.OverridesEquals(entity.Class.MappedClass)
                || ReflectHelper.OverridesGetHashCode(entity.Class.MappedClass)
            )
        )
        {
            await TryAsync(Rule.EqualityLoads, entity.Name, FindLoads).ConfigureAwait(false);
        }
    }

    private static bool HasValueEquality(Type type) =>
        type.IsValueType || (ReflectHelper.OverridesEquals(type) && ReflectHelper.OverridesGetHashCode(type));

    private Task TryAsync(Rule rule, string member, Action check) => report.TryAsync(rule, member, async () =>
        {
            _factory = await entity.Subject.FactoryAsync().ConfigureAwait(false);
            check();
        });

    /// <summary>The components that are looked up by value: the id, the elements of sets, and the keys of dictionaries.</summary>
    private IEnumerable<(Component Key, string Member)> Keys()
    {
        foreach (var (collection, _, member) in entity.Collections)
        {
            var key = collection is Set ? collection.Element : (collection as Map)?.Index;
            if (key is Component { HasPocoRepresentation: true } component)
            {
                yield return (component, member);
            }
        }

        if (entity.Class is RootClass { Identifier: Component { HasPocoRepresentation: true } id })
        {
            yield return (id, entity.IdName);
        }
    }

    private void CompareKeys(ComponentType type, string member)
    {
        var parts = PartsOf(type, variant: 0);
        var others = PartsOf(type, variant: 1);
        var key = Make(type, parts);
        var same = Make(type, parts);
        if (!key.Equals(same) || key.GetHashCode() != same.GetHashCode())
        {
            report.Error(
                Rule.KeyWithoutEquality,
                member,
                $"Two {type.ReturnedClass.Name} with the same parts are not equal, or have different hash codes.",
                KeyRemedy
            );
            return;
        }

        for (var i = 0; i < parts.Length; i++)
        {
            var differingInOnePart = Make(type, [.. parts[..i], others[i], .. parts[(i + 1)..]]);
            if (!key.Equals(differingInOnePart))
            {
                continue;
            }

            report.Error(
                Rule.KeyWithoutEquality,
                member,
                $"{type.ReturnedClass.Name}.Equals ignores {type.PropertyNames[i]}, so different rows are taken for one.",
                KeyRemedy
            );
        }
    }

    private void FindLoads()
    {
        var persister = _factory.GetEntityPersister(entity.Class.EntityName);
        foreach (var (i, type) in persister.PropertyTypes.Index().Where(member => IsLazy(member.Item)))
        {
            // Equality often has one branch for entities that are saved, and another for new ones.
            if (Loads(persister, i, type, hasId: true) || Loads(persister, i, type, hasId: false))
            {
                report.Warning(
                    Rule.EqualityLoads,
                    $"{entity.Name}.{persister.PropertyNames[i]}",
                    "Equals or GetHashCode loads it, so putting the entity into a set sends statements, and fails once its session has ended.",
                    "Compare ids or other plain values only, or derive from Entity<TId>."
                );
            }
        }
    }

    private bool IsLazy(IType type) =>
        type.IsCollectionType
        || (type is EntityType reference && _factory.GetEntityPersister(reference.GetAssociatedEntityName()).HasProxy);

    /// <summary>Whether Equals or GetHashCode touches the lazy member at this index.</summary>
    private bool Loads(IEntityPersister persister, int member, IType type, bool hasId)
    {
        var one = Entity(persister, variant: 0, depth: 0, hasId);
        var other = Entity(persister, variant: 0, depth: 0, hasId);
        foreach (var instance in (object[])[one, other])
        {
            // A collection or a proxy without a session throws where it would load.
            persister.SetPropertyValue(
                instance,
                member,
                type is CollectionType role
                    ? role.Instantiate(null, _factory.GetCollectionPersister(role.Role), null)
                    : Proxy(_factory.GetEntityPersister(((EntityType)type).GetAssociatedEntityName()))
            );
        }

        try
        {
            _ = (one.GetHashCode(), one.Equals(other));
            return false;
        }
        catch (LazyInitializationException)
        {
            return true;
        }
        catch (NullReferenceException) when (!hasId)
        {
            return false;
        }
    }

    private object Proxy(IEntityPersister target) =>
        target.CreateProxy(ValueOf(target.IdentifierType, variant: 0, depth: 1), null);

    private static object Make(ComponentType type, object?[] parts)
    {
        var component = type.Instantiate();
        type.SetPropertyValues(component, parts);
        return component;
    }

    private object?[] PartsOf(ComponentType type, int variant, int depth = 0) =>
        [.. type.Subtypes.Select(part => ValueOf(part, variant, depth))];

    private object? ValueOf(IType type, int variant, int depth) =>
        type switch
        {
            ComponentType component => Make(component, PartsOf(component, variant, depth)),
            EntityType reference when depth < 3 => Entity(
                _factory.GetEntityPersister(reference.GetAssociatedEntityName()),
                variant,
                depth + 1,
                hasId: true
            ),
            CollectionType role => role.Instantiate(0),
            _ => type.IsAssociationType ? null : SampleValues.For(type, column: null, variant, isUnique: false),
        };

    private object Entity(IEntityPersister persister, int variant, int depth, bool hasId)
    {
        persister = _factory.GetEntityPersister(
            InstanceBuilder.Concrete(entity.Model.Configuration.GetClassMapping(persister.EntityName)).EntityName
        );
        var instance = persister.Instantiate(hasId ? ValueOf(persister.IdentifierType, variant, depth) : null);
        var members = persister.PropertyTypes.Index().Where(member => depth == 0 || !member.Item.IsAssociationType);
        foreach (var (i, type) in members)
        {
            if (type is not EmbeddedComponentType && ValueOf(type, variant, depth) is { } value)
            {
                TrySet(() => persister.SetPropertyValue(instance, i, value));
            }
        }

        return instance;
    }

    // A setter that refuses the value leaves the member as it is, which serves as well here.
    private static void TrySet(Action set)
    {
        try
        {
            set();
        }
        catch (Exception failure) when (failure is PropertyAccessException or ArgumentException) { }
    }
}
