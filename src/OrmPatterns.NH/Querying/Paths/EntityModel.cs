using System.Collections.Concurrent;
using System.Linq.Expressions;
using System.Runtime.CompilerServices;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Persister.Entity;
using NHibernate.Proxy;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Querying;

/// <summary>A mapped entity as queries see it, with what has been worked out about it so far.</summary>
internal sealed class EntityModel
{
    /// <summary>Names the id, whatever its member is called, and also where it has none.</summary>
    public const string IdPath = "{id}";

    private const int MaxCachedPaths = 4096;

    private static readonly ConditionalWeakTable<
        ISessionFactoryImplementor,
        ConcurrentDictionary<string, EntityModel?>
    > ByFactory = [];

    private readonly ConcurrentDictionary<string, PropertyPath> _paths = new();
    private readonly ConcurrentDictionary<object, object> _cache = new();

    private EntityModel(AbstractEntityPersister persister) => Persister = persister;

    public AbstractEntityPersister Persister { get; }

    public ISessionFactoryImplementor Factory => Persister.Factory;

    public Type Type => Persister.MappedClass;

    public string Name => Names.Short(Persister.EntityName);

    public PropertyPath Id => Path(IdPath);

    /// <summary>The references that cannot be lazy. Unless they are joined, each costs a statement a row.</summary>
    public string[] EagerReferences =>
        field ??= [
            .. Persister.PropertyNames.Where(
                (name, i) => ShouldBeJoined(Persister.PropertyTypes[i]) && TryPath(name) is not null
            ),
        ];

    public KeyParts IdParts => field ??= new KeyParts(Persister.IdentifierType, Factory);

    /// <summary>All entities, as the root of a LINQ expression that any session can run.</summary>
    public Expression Root => field ??= new QueryRootNode(Type, Persister.EntityName);

    public static EntityModel? Find(ISessionFactoryImplementor factory, string? entityName)
    {
        if (entityName is null)
        {
            return null;
        }

        return ByFactory.GetOrCreateValue(factory).GetOrAdd(entityName, Create, factory);
    }

    public static EntityModel? Find(ISessionFactoryImplementor factory, Type type) =>
        Find(factory, Proxies.MappedClassOf(type).FullName);

    public static EntityModel Of(ISessionFactoryImplementor factory, Type type) =>
        Find(factory, type) ?? throw new MappingException($"{type.Name} is not mapped. Add its map with AddMapping.");

    /// <summary>Resolves members with dots between them. Throws a <see cref="QueryException"/> for one that is not mapped.</summary>
    public PropertyPath Path(string path)
    {
        if (_paths.TryGetValue(path, out var cached))
        {
            return cached;
        }

        // The cache is bounded, because a reference to the same class makes endless paths, and a client may choose them.
        var resolved = PropertyPath.Resolve(this, path);
        return _paths.Count < MaxCachedPaths ? _paths.GetOrAdd(path, resolved) : resolved;
    }

    public object?[] KeyOf(object entity) =>
        IdParts.Split(
            entity is INHibernateProxy proxy
                ? proxy.HibernateLazyInitializer.Identifier
                : Persister.GetIdentifier(entity)
        );

    public PropertyPath? TryPath(string path)
    {
        try
        {
            return Path(path);
        }
        catch (QueryException)
        {
            return null;
        }
    }

    /// <summary>Works something out once for this entity and session factory.</summary>
    public T GetOrAdd<TKey, T>(TKey key, Func<EntityModel, TKey, T> create)
        where TKey : notnull
        where T : class =>
        (T)_cache.GetOrAdd(key, static (_, call) => call.create(call.model, call.key), (create, model: this, key));

    private static EntityModel? Create(string entityName, ISessionFactoryImplementor factory) =>
        factory.TryGetEntityPersister(entityName) is AbstractEntityPersister persister
            ? new EntityModel(persister)
            : null;

    private bool ShouldBeJoined(IType type)
    {
        if (type is ManyToOneType { IsReferenceToPrimaryKey: false } reference)
        {
            // NHibernate cannot read a reference to a <properties> group from a join.
            return reference.GetIdentifierOrUniqueKeyType(Factory) is not EmbeddedComponentType;
        }

        return type is EntityType { IsNullable: true };
    }
}
