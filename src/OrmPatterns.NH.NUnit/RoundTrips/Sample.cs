using NHibernate.Mapping;
using NHibernate.Persister.Entity;

namespace OrmPatterns.NH.Verification;

/// <summary>An entity that is built for a check.</summary>
internal sealed class Sample(PersistentClass mapping, IEntityPersister persister, object entity)
{
    public PersistentClass Class { get; } = mapping;

    public IEntityPersister Persister { get; } = persister;

    public object Entity { get; } = entity;

    public string Name => Names.Short(Class.EntityName);

    /// <summary>The id, which is known once the sample is saved.</summary>
    public object Id { get; set; } = null!;

    /// <summary>By column, the values that must be what a related row has.</summary>
    public Dictionary<string, object?> Pins { get; init; } = [];

    public Dictionary<IValue, object?> References { get; } = new(ReferenceEqualityComparer.Instance);

    /// <summary>The members that were given a value, and so must come back with it.</summary>
    public HashSet<IValue> Given { get; } = new(ReferenceEqualityComparer.Instance);

    /// <summary>The entities that refer to this one, each with the member that holds it.</summary>
    public List<(Property Holder, Sample Child)> Children { get; } = [];

    public int IndexOf(Property property) => Persister.EntityMetamodel.GetPropertyIndex(property.Name);

    public object? Get(Property property, object? instance = null) =>
        Persister.GetPropertyValue(instance ?? Entity, IndexOf(property));

    public void Set(Property property, object? value, object? instance = null)
    {
        try
        {
            Persister.SetPropertyValue(instance ?? Entity, IndexOf(property), value);
        }
        catch (Exception failure) when (failure.GetBaseException() is not InvalidCastException)
        {
            throw new CannotCheckException(
                $"{Name}.{property.Name} refused its value ({Report.CauseOf(failure).TrimEnd('.')}). Supply one with WithValue"
            );
        }
    }
}
