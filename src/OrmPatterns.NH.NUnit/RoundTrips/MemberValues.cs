using NHibernate.Mapping;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Verification;

/// <summary>Gives the members of a sample their values: the user's, those that a related row fixes, or made-up ones.</summary>
internal sealed class MemberValues(SuppliedValues supplied, Report report)
{
    // Each member has its own counter, so that its next value differs from its last.
    private readonly Dictionary<IValue, int> _numbers = new(ReferenceEqualityComparer.Instance);

    public object? IdOf(Sample sample) =>
        Make(sample, sample.Class.Identifier, sample.Class.IdentifierProperty?.Name ?? "", current: null, isKey: true);

    public void Fill(Sample sample, Property property, bool isWhole)
    {
        var isWritten =
            property.IsInsertable
            && property.Generation == PropertyGeneration.Never
            && property != sample.Class.Version
            && !property.Value.HasFormula;
        if (property.Value is Collection collection)
        {
            if (sample.Get(property) is null && !collection.IsArray)
            {
                sample.Set(property, collection.CollectionType.Instantiate(0));
            }
        }
        else if (property.Value is OneToOne { IsConstrained: false } && sample.Get(property) is not null)
        {
            // The constructor has made the other end, but its members have no values. A whole sample gets another.
            sample.Set(property, null);
        }
        else if (property.Value is Component { IsEmbedded: true })
        {
            Make(sample, property.Value, "", sample.Entity, isKey: false);
        }
        else if (isWritten || sample.References.ContainsKey(property.Value))
        {
            sample.Set(
                property,
                Make(sample, property.Value, property.Name, sample.Get(property), isKey: false, reports: isWhole)
            );
        }
    }

    /// <summary>Gives a loaded entity's member another value, unless others depend on it.</summary>
    public void Change(Sample sample, Property property, object loaded)
    {
        if (CanChange(sample, property, property.Name))
        {
            sample.Set(
                property,
                Make(sample, property.Value, property.Name, sample.Get(property, loaded), isKey: false, reports: false),
                loaded
            );
        }
    }

    /// <summary>Returns the value for a member, or its current one if none can be made.</summary>
    public object? Make(Sample sample, IValue value, string path, object? current, bool isKey, bool reports = true)
    {
        if (supplied.Find(sample.Class.MappedClass, path) is var (supply, _))
        {
            sample.Given.Add(value);
            return supply(Next(value));
        }

        if (value is Component component)
        {
            return Make(sample, component, path, current, isKey, reports);
        }

        var made = value switch
        {
            { HasFormula: true } or Collection => null,
            ToOne or Any => sample.References.GetValueOrDefault(value),
            _ => Plain(sample, value, path, isKey),
        };
        if (made is not null)
        {
            sample.Given.Add(value);
            return made;
        }

        if (reports && !value.HasFormula && value is not (ToOne or Any) && !IsPinned(sample, value))
        {
            report.Gap(
                Rule.RoundTrip,
                $"{sample.Name}.{path}",
                value is Collection
                    ? "A collection in a component is not filled."
                    : $"No {value.Type.ReturnedClass.Name} can be made up. Supply one with WithValue."
            );
        }

        // An entity that the constructor has made is not saved, and its members have no values.
        var isPinnedToNull = IsPinned(sample, value) && !value.Type.ReturnedClass.IsValueType;
        return isPinnedToNull || value is ToOne or Any ? null : current;
    }

    private static bool IsPinned(Sample sample, IValue value) =>
        MappedEntity.NamesOf(value.ColumnIterator).Any(sample.Pins.ContainsKey);

    private bool CanChange(Sample sample, Property property, string path) =>
        property.IsUpdateable
        && sample.Given.Contains(property.Value)
        && !IsPinned(sample, property.Value)
        && supplied.Find(sample.Class.MappedClass, path) is not (_, false)
        && property.Value is not (ToOne or Any or Collection or Component { IsEmbedded: true })
        && !property.Value.IsAlternateUniqueKey
        && (property.Value as Component)?.PropertyIterator.All(part => CanChange(sample, part, $"{path}.{part.Name}"))
            != false;

    private object Make(Sample sample, Component component, string path, object? current, bool isKey, bool reports)
    {
        var type = (ComponentType)component.Type;
        var made = component.IsEmbedded && current is not null ? current : type.Instantiate();
        var parent = component.ParentProperty;
        if (parent?.GetGetter(component.ComponentClass).ReturnType.IsInstanceOfType(sample.Entity) == true)
        {
            parent.GetSetter(component.ComponentClass).Set(made, sample.Entity);
        }

        var parts = type.GetPropertyValues(made);
        var written = component
            .PropertyIterator.Index()
            .Where(part => isKey || part.Item.IsInsertable || part.Item.Value is ToOne);
        foreach (var (i, part) in written)
        {
            parts[i] = Make(sample, part.Value, $"{path}.{part.Name}".TrimStart('.'), parts[i], isKey, reports);
        }

        type.SetPropertyValues(made, parts);
        sample.Given.Add(component);
        return made;
    }

    /// <summary>The type of the property at a path. Null where there is none, as for a field or an element.</summary>
    private static Type? DeclaredType(Sample sample, string path)
    {
        var type = path.Split('.')
            .Aggregate<string, Type?>(sample.Class.MappedClass, (owner, name) =>
                System.Array.Find(owner?.GetProperties() ?? [], property => property.Name == name)?.PropertyType
            );
        return type is null ? null : Nullable.GetUnderlyingType(type) ?? type;
    }

    private object? Plain(Sample sample, IValue value, string path, bool isKey)
    {
        if (MappedEntity.NamesOf(value.ColumnIterator) is [var name] && sample.Pins.TryGetValue(name, out var pinned))
        {
            return pinned is null ? null : StoredValues.ConvertTo(value.Type.ReturnedClass, pinned) ?? pinned;
        }

        var column = value.ColumnIterator.OfType<Column>().FirstOrDefault();
        var isUnique =
            isKey
            || column?.IsUnique == true
            || value.IsAlternateUniqueKey
            || value.Table.UniqueKeyIterator.Any(key => key.Columns.Contains(column));

        // Some user types name the stored type as their own, and NHibernate never asks.
        if (
            value.Type is CustomType
            && DeclaredType(sample, path) is { } declared
            && !declared.IsAssignableFrom(
                Nullable.GetUnderlyingType(value.Type.ReturnedClass) ?? value.Type.ReturnedClass
            )
        )
        {
            return SampleValues.For(declared, value.Type, column, Next(value), isUnique);
        }

        return SampleValues.For(value.Type, column, Next(value), isUnique);
    }

    // Members start at different numbers, so that two which are swapped are noticed, and an end comes after its start.
    private int Next(IValue value)
    {
        var number = _numbers.TryGetValue(value, out var last) ? last + 1 : _numbers.Count * 2;
        _numbers[value] = number;
        return number;
    }
}
