using System.Diagnostics.CodeAnalysis;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Id;
using NHibernate.Mapping;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Verification;

/// <summary>The saved entity that a new one is to belong to, and the columns by which it does.</summary>
internal sealed record Owner(Sample Sample, string[] Columns);

/// <summary>Builds and saves an entity from its mapping alone, after all that it must refer to.</summary>
internal sealed class InstanceBuilder
{
    private const int MaxDepth = 12;

    private readonly MappedEntity _root;
    private readonly ISession _session;
    private readonly Report _report;
    private readonly List<Sample> _saved = [];
    private int _depth;

    public InstanceBuilder(MappedEntity root, ISession session, SuppliedValues supplied, Report report)
    {
        _root = root;
        _session = session;
        _report = report;
        Values = new MemberValues(supplied, report);
    }

    public MemberValues Values { get; }

    public ISessionFactoryImplementor Factory => _session.GetSessionImplementation().Factory;

    /// <summary>Returns the class itself, or else its first subclass that can be instantiated.</summary>
    public static PersistentClass Concrete(PersistentClass entity) =>
        entity
            .SubclassIterator.Cast<PersistentClass>()
            .Prepend(entity)
            .FirstOrDefault(candidate => candidate is { IsAbstract: not true, MappedClass.IsAbstract: false })
        ?? throw new CannotCheckException($"{Names.Short(entity.EntityName)} has no class that can be instantiated");

    /// <summary>Builds, saves and flushes a sample of the entity that is being checked.</summary>
    /// <param name="isWhole">Whether to fill the optional references and the collections too.</param>
    public Sample Add(bool isWhole)
    {
        var sample = Add(_root.Class, isWhole, []);
        _session.Flush();
        if (isWhole)
        {
            new ChildBuilder(_root, this, _session, _report).Fill(sample);
            _session.Flush();
        }

        return sample;
    }

    public Sample Add(PersistentClass entity, bool isWhole, Dictionary<string, object?> pins)
    {
        // The key of a one-way collection is written by the collection alone, so the entity must be in one.
        if (entity.PropertyClosureIterator.OfType<Backref>().FirstOrDefault() is { } key)
        {
            var collection = _root.Model.Configuration.GetCollectionMapping(key.CollectionRole);
            return new ChildBuilder(_root, this, _session, _report).AddChild(
                Add(collection.Owner, isWhole: false, []),
                collection,
                entity,
                isWhole
            );
        }

        return Save(Build(entity, isWhole, pins, owner: null));
    }

    /// <summary>Builds a sample without saving it. The entities that it refers to are saved.</summary>
    public Sample Build(PersistentClass entity, bool isWhole, Dictionary<string, object?> pins, Owner? owner)
    {
        entity = Concrete(entity);
        var persister = Factory.GetEntityPersister(entity.EntityName);
        var sample = new Sample(entity, persister, Instantiate(persister)) { Pins = pins };
        PinDiscriminator(sample);
        if (++_depth > MaxDepth)
        {
            throw new CannotCheckException(
                $"{sample.Name} requires references that lead back to it, so no first row can be made"
            );
        }

        var members = entity.PropertyClosureIterator.Where(property => !property.BackRef).ToList();
        var references = Leaves(entity.Identifier)
            .Concat(members.SelectMany(property => Leaves(property.Value)))
            .Where(value => value is ToOne or Any)
            .ToList();
        // References may share columns. The first one pins their values, so the owner and the widest keys go first.
        var ordered = references
            .OrderByDescending(reference => IsTo(owner, reference))
            .ThenByDescending(reference => reference.ColumnSpan);
        foreach (var reference in ordered)
        {
            Refer(sample, reference, isWhole, owner);
        }

        foreach (var key in entity.TableClosureIterator.SelectMany(table => table.ForeignKeyIterator))
        {
            ReferByValue(sample, key, members);
        }

        if (persister.IdentifierGenerator is Assigned)
        {
            persister.SetIdentifier(sample.Entity, Values.IdOf(sample));
        }

        members.ForEach(property => Values.Fill(sample, property, isWhole));
        _depth--;
        return sample;
    }

    public Sample Save(Sample sample)
    {
        sample.Id = _session.Save(sample.Class.EntityName, sample.Entity);

        // An id without a key class is the entity itself, and NHibernate would load into it.
        sample.Id = sample.Persister.IdentifierType.DeepCopy(sample.Id, Factory);
        _saved.Add(sample);
        return sample;
    }

    /// <summary>The values of the columns that a reference to the entity stores.</summary>
    public object?[] KeyOf(Sample target, string? property) =>
        property is null
            ? new KeyParts(target.Persister.IdentifierType, Factory).Split(target.Id)
            : new KeyParts(target.Persister.GetPropertyType(property), Factory).Split(
                target.Persister.GetPropertyValue(target.Entity, property)
            );

    /// <summary>Makes what the element or the key of a collection refers to.</summary>
    public void Refer(Sample sample, IValue value)
    {
        foreach (var reference in Leaves(value).Where(leaf => leaf is ToOne or Any))
        {
            Refer(sample, reference, isWhole: true, owner: null);
        }
    }

    /// <summary>For a class with lazy members, NHibernate would make a subclass that tries to load them.</summary>
    private static object Instantiate(NHibernate.Persister.Entity.IEntityPersister persister) =>
        persister.HasLazyProperties
            ? Activator.CreateInstance(persister.MappedClass, nonPublic: true)!
            : persister.Instantiate(null);

    private static IEnumerable<IValue> Leaves(IValue value) =>
        value is Component component ? component.PropertyIterator.SelectMany(part => Leaves(part.Value)) : [value];

    /// <summary>A column that the reference shares with the id has its value without it.</summary>
    private static bool IsRequired(IValue reference)
    {
        var table = reference.Table;
        var outsideId = reference.ColumnIterator.OfType<Column>().Except(table.PrimaryKey?.Columns ?? []).ToList();
        return reference is OneToOne { IsConstrained: true }
            || (outsideId.Count == 0 && reference.ColumnIterator.OfType<Column>().Any())
            || outsideId.Exists(column => !column.IsNullable || table.GetColumn(column)?.IsNullable == false);
    }

    private static string[] ColumnsOf(Sample sample, IValue reference) =>
        MappedEntity.NamesOf(reference is OneToOne ? sample.Class.Key.ColumnIterator : reference.ColumnIterator);

    /// <summary>Whether this is the reference by which a new entity belongs to its owner.</summary>
    private bool IsTo([NotNullWhen(true)] Owner? owner, IValue reference)
    {
        if (owner is null)
        {
            return false;
        }

        if (reference is Any)
        {
            // The first column of an any mapping holds the class.
            return MappedEntity.NamesOf(reference.ColumnIterator).Skip(1).SequenceEqual(owner.Columns);
        }

        if (!_root.ClassOf(reference)!.MappedClass.IsInstanceOfType(owner.Sample.Entity))
        {
            return false;
        }

        var columns =
            reference is OneToOne
                ? MappedEntity.NamesOf(reference.Table.PrimaryKey.Columns)
                : MappedEntity.NamesOf(reference.ColumnIterator);
        return columns.SequenceEqual(owner.Columns);
    }

    private void Refer(Sample sample, IValue reference, bool isWhole, Owner? owner)
    {
        var joinedTable = sample.Class.JoinClosureIterator.FirstOrDefault(join => join.Table == reference.Table);
        if (
            reference.HasFormula
            || reference is OneToOne { IsConstrained: false }
            || joinedTable is { IsInverse: true }
        )
        {
            return;
        }

        var isNeeded =
            isWhole || IsTo(owner, reference) || (IsRequired(reference) && joinedTable is not { IsOptional: true });
        if (!isNeeded)
        {
            return;
        }

        var columns = ColumnsOf(sample, reference);
        var property = (reference as ToOne)?.ReferencedPropertyName;
        Sample target;
        if (IsTo(owner, reference))
        {
            target = owner.Sample;
        }
        else if (reference is Any any)
        {
            target = Add(TargetOf(sample, any), isWhole: false, []);
        }
        else
        {
            target = Target(sample, columns, _root.ClassOf(reference)!, property);
        }

        sample.References[reference] = target.Entity;
        Pin(sample, reference is Any ? columns[1..] : columns, KeyOf(target, property));
    }

    /// <summary>Makes the row that a foreign key needs, where a plain member rather than a reference holds the key.</summary>
    private void ReferByValue(Sample sample, ForeignKey key, List<Property> members)
    {
        var columns = MappedEntity.NamesOf(key.Columns);
        var plain = members
            .Select(property => property.Value)
            .Prepend(sample.Class.Identifier)
            .SelectMany(Leaves)
            .Where(value => value.GetType() == typeof(SimpleValue) && value.Table == key.Table);
        if (
            columns.All(sample.Pins.ContainsKey)
            || !MappedEntity.NamesOf(plain.SelectMany(value => value.ColumnIterator)).Intersect(columns).Any()
        )
        {
            return;
        }

        var target = _root.Model.Configuration.GetClassMapping(key.ReferencedEntityName);
        var nullable = MappedEntity.NamesOf(
            key.Columns.Where(column => column.IsNullable).Except(key.Table.PrimaryKey?.Columns ?? [])
        );
        if (nullable.Length > 0 && _depth > 2)
        {
            // One null is enough for a foreign key to need no row.
            Pin(sample, nullable, new object?[nullable.Length]);
            return;
        }

        var property = key.IsReferenceToPrimaryKey
            ? null
            : target
                .PropertyClosureIterator.First(candidate =>
                    MappedEntity.HaveSameNames(candidate.ColumnIterator, key.ReferencedColumns)
                )
                .Name;
        Pin(sample, columns, KeyOf(Target(sample, columns, target, property), property));
    }

    /// <summary>Finds or makes a row with the values that other references have already given to these columns.</summary>
    private Sample Target(Sample sample, string[] columns, PersistentClass entity, string? property)
    {
        var key = MappedEntity.NamesOf(
            (property is null ? entity.Identifier : entity.GetReferencedProperty(property).Value).ColumnIterator
        );
        var pins = columns
            .Zip(key)
            .Where(pair => sample.Pins.ContainsKey(pair.First))
            .ToDictionary(pair => pair.Second, pair => sample.Pins[pair.First]);
        return _saved.Find(saved =>
            pins.Count == key.Length
            && entity.MappedClass.IsInstanceOfType(saved.Entity)
            && KeyOf(saved, property).SequenceEqual(key.Select(column => pins[column]))
        ) ?? AddNeeded(entity, pins);
    }

    /// <summary>A fault of another class is that class's to report, not that of each one which refers to it.</summary>
    private Sample AddNeeded(PersistentClass entity, Dictionary<string, object?> pins)
    {
        try
        {
            var needed = Add(entity, isWhole: false, pins);
            _session.Flush();
            return needed;
        }
        catch (Exception failure)
            when (failure is not (CannotCheckException or OperationCanceledException)
                && entity.RootClazz != _root.Class.RootClazz
            )
        {
            var name = Names.Short(Concrete(entity).EntityName);
            throw new CannotCheckException($"It needs a {name}, and none can be saved. See {name}.RoundTrip")
            {
                EndsCheck = true,
            };
        }
    }

    /// <summary>Where a member writes the discriminator, it must have the value of the sample's class.</summary>
    private static void PinDiscriminator(Sample sample)
    {
        if (
            sample.Class is { IsDiscriminatorInsertable: false, Discriminator: { HasFormula: false } discriminator }
            && sample.Persister is NHibernate.Persister.Entity.IQueryable persister
        )
        {
            Pin(sample, MappedEntity.NamesOf(discriminator.ColumnIterator), [persister.DiscriminatorValue]);
        }
    }

    private static void Pin(Sample sample, string[] columns, object?[] values)
    {
        foreach (var (column, value) in columns.Zip(values))
        {
            sample.Pins.TryAdd(column, value);
        }
    }

    private PersistentClass TargetOf(Sample sample, Any any)
    {
        var wanted = sample
            .Class.PropertyClosureIterator.FirstOrDefault(property => property.Value == any)
            ?.GetGetter(sample.Class.MappedClass)
            .ReturnType
            ?? typeof(object);
        return _root.Model.Configuration.ClassMappings.FirstOrDefault(entity =>
            any.MetaValues is { Count: > 0 } named
                ? named.Values.Contains(entity.EntityName)
                : wanted.IsAssignableFrom(entity.MappedClass)
                    && entity != sample.Class
                    && entity.Identifier.Type.Name == any.IdentifierTypeName
        ) ?? throw new CannotCheckException($"No mapped class fits the polymorphic reference of {sample.Name}");
    }
}
