using System.Data.Common;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Persister.Entity;
using NHibernate.Proxy;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>Reads the entities at one place of a statement's rows, each as the class that its row says.</summary>
internal sealed class EntityReader
{
    private readonly EntityColumnNames _place;
    private readonly ColumnReader? _discriminator;
    private readonly Dictionary<string, ClassReader> _classes;
    private readonly ClassReader _base;

    public EntityReader(EntityColumnNames place, DbDataReader reader)
    {
        var persister = place.Persister;
        _place = place;
        _classes = ClassesOf(place.Entity)
            .ToDictionary(
                subclass => subclass.EntityName,
                subclass => new ClassReader(subclass, place.GetSuffixedPropertyAliases(subclass), reader)
            );
        _base = _classes[persister.EntityName];
        _discriminator = persister.HasSubclasses
            ? new ColumnReader(persister.DiscriminatorType, [place.SuffixedDiscriminatorAlias!], reader)
            : null;
        Id = new ColumnReader(
            place.Entity.Mapping.Identifier,
            persister.IdentifierType,
            place.SuffixedKeyAliases,
            reader,
            persister.Factory
        );
    }

    public ColumnReader Id { get; }

    /// <summary>Whether the row has all that is read of an entity. NHibernate's loader sends further statements while it reads.</summary>
    public static bool CanRead(EntityColumns entity) =>
        StaysUnloaded(entity.Persister.IdentifierType, entity.Persister.Factory)
        && !entity.Mapping.SubclassJoinClosureIterator.Any(join => join.IsSequentialSelect || join.IsLazy)
        && !entity.HasEagerKey
        && ClassesOf(entity)
            .All(subclass =>
                subclass is { HasSubselectLoadableCollections: false, HasRowId: false } && IsKnown(subclass.GetType())
            );

    /// <summary>Whether an entity is complete without a further statement, a join or the second-level cache.</summary>
    public static bool IsSelfContained(EntityColumns entity) =>
        CanRead(entity)
        && !entity.NeedsOwnLoader
        && ClassesOf(entity)
            .All(subclass =>
                subclass is { HasCache: false, HasLazyProperties: false }
                && Array.TrueForAll(subclass.PropertyTypes, type => StaysUnloaded(type, subclass.Factory))
            );

    /// <summary>Whether a load of the entity by NHibernate would read its own tables and nothing else.</summary>
    public static bool LoadsAlone(EntityColumns entity) =>
        IsSelfContained(entity)
        && Enumerable
            .Range(0, entity.Persister.CountSubclassProperties())
            .All(i => entity.Persister.GetFetchMode(i) != FetchMode.Join);

    /// <summary>Whether a value of the type can be resolved without loading another entity or collection.</summary>
    public static bool StaysUnloaded(IType type, ISessionFactoryImplementor factory) =>
        type switch
        {
            ManyToOneType { IsNullable: false, IsReferenceToPrimaryKey: true } reference => factory.GetEntityPersister(
                reference.GetAssociatedEntityName()
            )
                is { HasProxy: true } target
                && StaysUnloaded(target.IdentifierType, factory),
            CollectionType collection => factory.GetCollectionPersister(collection.Role)
                is { IsLazy: true, IsArray: false },
            IAbstractComponentType component when !type.IsAnyType => Array.TrueForAll(component.Subtypes, part =>
                StaysUnloaded(part, factory)
            ),
            _ => !type.IsAssociationType,
        };

    /// <summary>The session's entity for the row. A new one is listed, to be finished once all rows are read.</summary>
    public object Read(RowCursor row, object id, List<UnfinishedEntity> unfinished)
    {
        var persister = _place.Persister;
        var context = row.Session.PersistenceContext;
        var key = new EntityKey(id, persister);
        var existing = row.IsIntercepted ? row.Session.GetEntityUsingInterceptor(key) : context.GetEntity(key);
        if (existing is not null)
        {
            if (!persister.IsInstance(existing))
            {
                throw new WrongClassException(
                    $"The session has a {existing.GetType().Name} with this id",
                    id,
                    persister.EntityName
                );
            }

            return ProxyOrEntity(existing, key, context);
        }

        var classReader = ClassOf(row, id);
        var (entity, entry) = classReader.Read(row, key);
        var result = ProxyOrEntity(entity, key, context);
        unfinished.Add(
            new UnfinishedEntity(classReader, entity, entry, result == entity ? null : (INHibernateProxy)result)
        );
        return result;
    }

    private static IEnumerable<AbstractEntityPersister> ClassesOf(EntityColumns entity) =>
        entity
            .Classes.Distinct()
            .Select(subclass => entity.Persister.Factory.GetEntityPersister(subclass.EntityName))
            .OfType<AbstractEntityPersister>();

    /// <summary>Whether the type is NHibernate's or the library's. An application's own may read its rows in any way.</summary>
    public static bool IsKnown(Type persister) =>
        persister.Assembly == typeof(IType).Assembly || persister.Assembly == typeof(EntityReader).Assembly;

    private ClassReader ClassOf(RowCursor row, object id)
    {
        if (_discriminator is null)
        {
            return _base;
        }

        var value = _discriminator.Resolve(row);
        var name = _place.Persister.GetSubclassForDiscriminatorValue(value);
        if (name is null || !_classes.TryGetValue(name, out var classReader))
        {
            throw new WrongClassException($"Discriminator was: '{value}'", id, _place.Persister.EntityName);
        }

        return classReader;
    }

    // One object stands for a row, so a proxy that the session has handed out is the result.
    private object ProxyOrEntity(object entity, EntityKey key, IPersistenceContext context)
    {
        var result = context.ProxyFor(_place.Persister, key, entity);
        if (result != entity)
        {
            ((INHibernateProxy)result).HibernateLazyInitializer.SetImplementation(entity);
        }

        return result;
    }
}
