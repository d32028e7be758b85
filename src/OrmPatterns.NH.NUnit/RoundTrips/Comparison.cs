using System.Collections;
using System.Text.Json;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.Proxy;
using NHibernate.Type;

namespace OrmPatterns.NH.Verification;

/// <summary>Compares the members that a sample was given with those of the entity that was read back.</summary>
internal sealed class Comparison(Sample sample, ISessionFactoryImplementor factory)
{
    public IEnumerable<(string Member, IValue Value)> Differences(object saved, object loaded) =>
        sample
            .Class.PropertyClosureIterator.Where(property => sample.Given.Contains(property.Value))
            .SelectMany(property =>
                Differences(
                    $"{sample.Name}.{property.Name}",
                    property.Value,
                    Expected(property, saved),
                    sample.Get(property, loaded)
                )
            );

    private static List<(object? Key, object? Element)> ItemsOf(Collection collection, object? items)
    {
        var entries = new List<(object? Key, object? Element)>();
        if (items is null)
        {
            return entries;
        }

        foreach (var item in (IEnumerable)items)
        {
            if (collection is Map && item is ValueType)
            {
                var pair = item.GetType();
                entries.Add((pair.GetProperty("Key")!.GetValue(item), pair.GetProperty("Value")!.GetValue(item)));
            }
            else
            {
                entries.Add((null, item));
            }
        }

        return entries;
    }

    // Nothing can be added to a read-only collection, but it must show the child that refers to its owner.
    private object? Expected(Property property, object saved) =>
        property.Value is Collection { IsMutable: false }
            ? sample.Children.Where(entry => entry.Holder == property).Select(entry => entry.Child.Entity).ToList()
            : sample.Get(property, saved);

    private IEnumerable<(string Member, IValue Value)> Differences(
        string member,
        IValue value,
        object? saved,
        object? loaded
    )
    {
        if (value is Component component && saved is not null && loaded is not null)
        {
            var type = (ComponentType)component.Type;
            return component
                .PropertyIterator.Index()
                .Where(part => sample.Given.Contains(part.Item.Value))
                .SelectMany(part =>
                    Differences(
                        $"{member}.{part.Item.Name}",
                        part.Item.Value,
                        type.GetPropertyValue(saved, part.Index),
                        type.GetPropertyValue(loaded, part.Index)
                    )
                );
        }

        return IsSame(value, saved, loaded) ? [] : [(member, value)];
    }

    private bool IsSame(IValue value, object? saved, object? loaded)
    {
        if (value is Collection collection)
        {
            var before = ItemsOf(collection, saved);
            var after = ItemsOf(collection, loaded);

            // A row that was made for another member may refer to the sample too.
            if (collection is { IsInverse: true, IsOneToMany: true })
            {
                return before.TrueForAll(savedItem =>
                    after.Count(loadedItem => IsSameItem(collection, savedItem, loadedItem)) == 1
                );
            }

            return before.Count == after.Count
                && before.TrueForAll(savedItem =>
                    after.Exists(loadedItem => IsSameItem(collection, savedItem, loadedItem))
                );
        }

        if (saved is null || loaded is null)
        {
            return saved == loaded;
        }

        return value is ToOne or Any or OneToMany
            ? IsSameEntity(saved, loaded)
            : Equals(saved, loaded) || value.Type.IsEqual(saved, loaded) || HaveSameContent(saved, loaded);
    }

    private bool IsSameItem(
        Collection collection,
        (object? Key, object? Element) saved,
        (object? Key, object? Element) loaded
    )
    {
        if (Differences("", collection.Element, saved.Element, loaded.Element).Any())
        {
            return false;
        }

        return collection is not Map { IsMutable: true } map
            || !Differences("", map.Index, saved.Key, loaded.Key).Any();
    }

    // Values without an Equals are compared as JSON here. DirtyRule reports a user type that compares by reference.
    private static bool HaveSameContent(object saved, object loaded)
    {
        if (saved.GetType() != loaded.GetType() || NHibernate.Util.ReflectHelper.OverridesEquals(saved.GetType()))
        {
            return false;
        }

        var json = JsonSerializer.Serialize(saved);
        return json != "{}" && json == JsonSerializer.Serialize(loaded);
    }

    private bool IsSameEntity(object saved, object loaded)
    {
        var type = NHibernateUtil.GetClass(saved);
        var persister = factory.TryGetEntityPersister(type.FullName)
            ?? factory.GetEntityPersister(factory.GetImplementors(type.FullName)[0]);
        return NHibernateUtil.GetClass(loaded) == type
            && persister.IdentifierType.IsEqual(IdOf(saved), IdOf(loaded), factory);

        object IdOf(object entity) =>
            entity is INHibernateProxy proxy
                ? proxy.HibernateLazyInitializer.Identifier
                : persister.GetIdentifier(entity);
    }
}
