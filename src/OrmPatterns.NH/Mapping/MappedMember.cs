using NHibernate.Engine;
using NHibernate.Intercept;
using NHibernate.Mapping;
using NHibernate.Persister.Entity;
using NHibernate.Properties;
using NHibernate.Type;

namespace OrmPatterns.NH.Mapping;

/// <summary>A mapped member of an entity, perhaps inside its components or its id, which can be read and set.</summary>
internal sealed class MappedMember
{
    private readonly Property[] _chain;
    private readonly Type _class;
    private IGetter[]? _getters;

    private MappedMember(PersistentClass entity, Property[] chain, bool isKey)
    {
        _chain = chain;
        _class = entity.MappedClass;
        IsKey = isKey;
        Path = string.Join('.', chain.Select(property => property.Name));
        Name = $"{Names.Short(entity.EntityName)}.{Path}";
    }

    public string Path { get; }

    /// <summary>The path with the name of the entity before it, for messages.</summary>
    public string Name { get; }

    public bool IsKey { get; }

    public Property Property => _chain[^1];

    /// <summary>The class of the entity or the component that has the member.</summary>
    public Type Holder => OwnerAt(_chain.Length - 1);

    public IValue Value => Property.Value;

    /// <summary>
    /// The member's type. It is cached, since the mapping makes the type of a collection anew each time, by
    /// reflection.
    /// </summary>
    public IType Type => field ??= Property.Type;

    public CascadeStyle Cascade => field ??= Property.CascadeStyle;

    public bool IsWritten => IsKey || _chain.All(property => property.IsInsertable || property.IsUpdateable);

    /// <summary>Whether inserts and updates both write it. A component can forbid either for all its parts.</summary>
    public bool IsAlwaysWritten => _chain.All(property => property.IsInsertable && property.IsUpdateable);

    private IGetter[] Getters => _getters ??= [.. _chain.Select((property, i) => property.GetGetter(OwnerAt(i)))];

    /// <summary>The members of the class, inherited ones too. A component stands for its parts.</summary>
    public static IEnumerable<MappedMember> Of(PersistentClass entity)
    {
        if (!entity.HasPocoRepresentation)
        {
            return [];
        }

        IEnumerable<Property> keys = entity.IdentifierProperty is { } id
            ? [id]
            : (entity.Identifier as Component)?.PropertyIterator ?? [];
        var others = entity.PropertyClosureIterator.Where(property => !property.BackRef);
        return
        [
            .. keys.SelectMany(property => Chains([property]))
                .Select(chain => new MappedMember(entity, chain, isKey: true)),
            .. others
                .SelectMany(property => Chains([property]))
                .Select(chain => new MappedMember(entity, chain, isKey: false)),
        ];
    }

    public bool IsOf(object entity) => _class.IsInstanceOfType(entity);

    public object? Get(object entity) => Follow(entity, from: 0, _chain.Length);

    /// <summary>The value that the row has, as far as the session knows.</summary>
    public object? GetStored(object entity, EntityEntry entry)
    {
        if (IsKey || entry.LoadedState is not { } state)
        {
            return Get(entity);
        }

        return Follow(state[IndexIn(entry.Persister)], from: 1, _chain.Length);
    }

    /// <summary>The value among those that an event has for the entity's properties.</summary>
    public object? GetFrom(object?[] state, IEntityPersister persister) =>
        Follow(state[IndexIn(persister)], from: 1, _chain.Length);

    /// <summary>Sets the member, unless it is inside a component that is null.</summary>
    public void Set(object entity, object? value) => SetFrom(entity, from: 0, value);

    /// <summary>Changes the value that the session believes the row to have.</summary>
    public void SetStored(EntityEntry entry, object? value)
    {
        if (entry.LoadedState is not { } state)
        {
            return;
        }

        var index = IndexIn(entry.Persister);
        if (_chain.Length == 1)
        {
            state[index] = value;
        }
        else
        {
            SetFrom(state[index], from: 1, value);
        }
    }

    private static IEnumerable<Property[]> Chains(Property[] chain) =>
        chain[^1].Value switch
        {
            Component { HasPocoRepresentation: false } => [],
            Component component => component.PropertyIterator.SelectMany(part => Chains([.. chain, part])),
            _ => [chain],
        };

    private int IndexIn(IEntityPersister persister) => persister.EntityMetamodel.GetPropertyIndex(_chain[0].Name);

    private Type OwnerAt(int step) => step == 0 ? _class : ((Component)_chain[step - 1].Value).ComponentClass;

    private void SetFrom(object? start, int from, object? value)
    {
        var last = _chain.Length - 1;
        if (Follow(start, from, last) is { } owner)
        {
            Property.GetSetter(OwnerAt(last)).Set(owner, value);
        }
    }

    private object? Follow(object? value, int from, int to)
    {
        for (
            var i = from;
            i < to && value is not null && !Equals(value, LazyPropertyInitializer.UnfetchedProperty);
            i++
        )
        {
            value = Getters[i].Get(value);
        }

        return Equals(value, LazyPropertyInitializer.UnfetchedProperty) ? null : value;
    }
}
