using NHibernate;
using NHibernate.Id;
using NHibernate.Mapping;
using OrmPatterns.NH.Mapping;
using Array = System.Array;

namespace OrmPatterns.NH.Verification;

/// <summary>Gives a saved sample one element in each collection, and the other end of each one-to-one.</summary>
internal sealed class ChildBuilder(MappedEntity root, InstanceBuilder builder, ISession session, Report report)
{
    /// <summary>Calls Add or Remove of a collection whose element type is known only at run time.</summary>
    public static void Call(object collection, string method, params object?[] arguments)
    {
        var wanted = arguments.Length == 2 ? typeof(IDictionary<,>) : typeof(ICollection<>);
        var contract = Array.Find(collection.GetType().GetInterfaces(), type =>
            type.IsGenericType && type.GetGenericTypeDefinition() == wanted
        ) ?? throw new CannotCheckException("Its getter hides the collection that NHibernate gave it. Map the field");
        contract
            .GetMethod(method)!
            .Invoke(
                collection,
                System.Reflection.BindingFlags.DoNotWrapExceptions,
                binder: null,
                arguments,
                culture: null
            );
    }

    public void Fill(Sample sample)
    {
        var accessible = sample.Class.PropertyClosureIterator.Where(property => !property.IsQueryOnly());
        foreach (var property in accessible)
        {
            try
            {
                Fill(sample, property);
            }
            catch (CannotCheckException failure) when (!failure.EndsCheck)
            {
                report.Gap(Rule.RoundTrip, $"{sample.Name}.{property.Name}", Report.CauseOf(failure));
            }
        }
    }

    /// <summary>Builds and saves an entity that belongs to the owner's collection.</summary>
    public Sample AddChild(Sample owner, Collection collection, PersistentClass entity, bool isWhole)
    {
        var columns = MappedEntity.NamesOf(collection.Key.ColumnIterator);
        var pins = columns
            .Zip(builder.KeyOf(owner, collection.ReferencedPropertyName))
            .ToDictionary(pair => pair.First, pair => pair.Second);
        var index = IndexFor(owner, collection);
        if (collection is IndexedCollection { Index: { ColumnSpan: 1 } and not ToOne } indexed)
        {
            pins[MappedEntity.NamesOf(indexed.Index.ColumnIterator)[0]] = index ?? (collection as List)?.BaseIndex;
        }

        var child = builder.Build(entity, isWhole, pins, new Owner(owner, columns));
        if (collection.IsMutable)
        {
            Add(owner, collection, index, child.Entity);
        }

        owner.Given.Add(collection);
        return builder.Save(child);
    }

    private static void Add(Sample owner, Collection collection, object? index, object? element)
    {
        var property = owner.Class.PropertyClosureIterator.FirstOrDefault(candidate => candidate.Value == collection)
            ?? throw new CannotCheckException("A collection in a component is not filled");
        if (collection is NHibernate.Mapping.Array array)
        {
            var elements = Array.CreateInstance(array.ElementClass, 1);
            elements.SetValue(element, 0);
            owner.Set(property, elements);
        }
        else
        {
            Call(owner.Get(property)!, "Add", collection is Map ? [index, element] : [element]);
        }

        owner.Given.Add(collection);
    }

    private void Fill(Sample sample, Property property)
    {
        switch (property.Value)
        {
            case Collection { IsOneToMany: true } children
                when (children.IsMutable || children.IsInverse) && !IsForSubclass(sample, children):
                sample.Children.Add(
                    (property, AddChild(sample, children, root.ClassOf(children.Element)!, isWhole: false))
                );
                break;

            // An inverse collection is written by its other side, and extension fields accept no made-up names.
            case Collection { IsInverse: false, IsMutable: true } elements
                when elements.Element.Type.ReturnedClass.Assembly != typeof(SqlLog).Assembly:
                Add(sample, elements, IndexFor(sample, elements), ValueFor(sample, elements.Element, property.Name));
                break;
            case OneToOne { IsConstrained: false, HasFormula: false } other:
                AddOtherEnd(sample, property, other);
                break;
        }
    }

    /// <summary>Whether the children can refer only to some subclass of the owner, whose own round trip checks them.</summary>
    private bool IsForSubclass(Sample sample, Collection children)
    {
        return children.IsInverse && root.ClassOf(children.Element)!.PropertyClosureIterator.Any(RefersToOtherSubclass);

        bool RefersToOtherSubclass(Property back)
        {
            if (
                back.Value is not ManyToOne
                || !MappedEntity.HaveSameNames(back.ColumnIterator, children.Key.ColumnIterator)
            )
            {
                return false;
            }

            var type = root.ClassOf(back.Value)!.MappedClass;
            return type.IsSubclassOf(children.Owner.MappedClass) && !type.IsInstanceOfType(sample.Entity);
        }
    }

    private void AddOtherEnd(Sample sample, Property property, OneToOne reference)
    {
        var entity = root.ClassOf(reference)!;
        var back = reference.ReferencedPropertyName is { } name ? entity.GetReferencedProperty(name).Value : entity.Key;
        if (
            back == entity.Key
            && builder.Factory.GetIdentifierGenerator(entity.RootClazz.EntityName) is not (Assigned or ForeignGenerator)
        )
        {
            throw new CannotCheckException(
                "It is joined by the primary keys, but the other entity generates its own id"
            );
        }

        var columns = MappedEntity.NamesOf(back.ColumnIterator);
        var pins = columns
            .Zip(builder.KeyOf(sample, property: null))
            .ToDictionary(pair => pair.First, pair => pair.Second);
        var child = builder.Build(entity, isWhole: false, pins, new Owner(sample, columns));
        sample.Set(property, child.Entity);
        sample.Given.Add(reference);
        sample.Children.Add((property, builder.Save(child)));
    }

    private object? IndexFor(Sample owner, Collection collection)
    {
        if (collection is not Map map)
        {
            return null;
        }

        return map.Index.HasFormula
            ? SampleValues.For(map.Index.Type, column: null, number: 0, isUnique: false)
                ?? throw new CannotCheckException("Its key is a formula")
            : ValueFor(owner, map.Index, "key");
    }

    // An element has a row of its own, so the values that are pinned for the owner's columns do not apply to it.
    private object ValueFor(Sample owner, IValue value, string path)
    {
        var row = new Sample(owner.Class, owner.Persister, owner.Entity);
        builder.Refer(row, value);
        var made = builder.Values.Make(row, value, $"{path}[]", current: null, isKey: false);
        owner.Given.UnionWith(row.Given);
        session.Flush();
        return made ?? throw new CannotCheckException("No element can be made up");
    }
}
