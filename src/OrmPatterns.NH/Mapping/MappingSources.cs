using System.Reflection;
using FluentNHibernate;
using FluentNHibernate.Conventions;
using FluentNHibernate.Mapping;
using FluentNHibernate.Mapping.Providers;
using FluentNHibernate.MappingModel.Output;
using NHibernate;
using NHibernate.Cfg;
using NHibernate.Mapping.ByCode;

namespace OrmPatterns.NH.Mapping;

/// <summary>The Fluent maps, mappings by code and hbm.xml documents of one database.</summary>
internal sealed class MappingSources
{
    private static readonly Type[] MapInterfaces =
    [
        typeof(IMappingProvider),
        typeof(IIndeterminateSubclassMappingProvider),
        typeof(IExternalComponentMappingProvider),
        typeof(IFilterDefinition),
        typeof(IConformistHoldersProvider),
    ];

    private readonly List<Type> _maps = [];
    private readonly List<(Assembly Assembly, string Name)> _resources = [];

    public List<Action<Configuration>> Documents { get; } = [];

    /// <summary>The assemblies that were added with all their maps.</summary>
    public List<Assembly> Whole { get; } = [];

    public List<Action<IConventionFinder>> Conventions { get; } = [];

    public void Add(Type map)
    {
        if (!IsMap(map))
        {
            throw new ArgumentException(
                $"{map.Name} is not a map. Pass a concrete ClassMap, SubclassMap, ComponentMap, FilterDefinition or ClassMapping.",
                nameof(map)
            );
        }

        _maps.Add(map);
    }

    public void AddFrom(Assembly assembly, Func<Type, bool>? where)
    {
        _maps.AddRange(assembly.GetTypes().Where(type => IsMap(type) && (where?.Invoke(type) ?? true)));
        if (where is not null)
        {
            return;
        }

        Whole.Add(assembly);
        var documents = assembly
            .GetManifestResourceNames()
            .Where(name => name.EndsWith(".hbm.xml", StringComparison.Ordinal));
        _resources.AddRange(documents.Select(name => (assembly, name)));
    }

    /// <summary>Binds all sources, and returns what the mapping helpers in the Fluent maps have declared.</summary>
    public List<MapDeclaration> AddTo(Configuration configuration, CollectionKeys keys)
    {
        var fluent = new PersistenceModel();
        var byCode = new ModelMapper();
        var maps = _maps.Distinct().Select(Create).ToList();
        Conventions.ForEach(configure => configure(fluent.Conventions));
        maps.ForEach(map => Add(map, fluent, byCode));

        // Filter definitions come first, as classes refer to them.
        var built = fluent.BuildMappings().ToList();
        var documents = new MapDocuments(
            built
                .OrderBy(mapping => mapping.Classes.Any())
                .Select(mapping =>
                    (
                        $"the map of {mapping.Classes.FirstOrDefault()?.Type.Name ?? "a filter"}",
                        new MappingXmlSerializer().Serialize(mapping)
                    )
                )
        );
        keys.Visit(built);

        List<MapDeclaration> declarations =
        [
            .. maps.SelectMany(MapDeclaration.Of).OrderBy(declaration => declaration.Order),
        ];
        declarations.ForEach(declaration => declaration.Edit(documents, declarations));
        var records = new RecordTypes(documents);
        documents.All.ForEach(document => configuration.AddXml(document.Xml.ToString(), document.Name));
        records.Restore(configuration);

        if (maps.OfType<IConformistHoldersProvider>().Any())
        {
            configuration.AddMapping(byCode.CompileMappingForAllExplicitlyAddedEntities());
        }

        foreach (var (assembly, name) in _resources.Distinct())
        {
            configuration.AddResource(name, assembly);
        }

        Documents.ForEach(add => add(configuration));
        RefuseDroppedSubclasses(maps, configuration);
        return declarations;
    }

    private static bool IsMap(Type type) =>
        type is { IsAbstract: false, ContainsGenericParameters: false }
        && Array.Exists(MapInterfaces, map => map.IsAssignableFrom(type));

    private static object Create(Type map)
    {
        try
        {
            return Activator.CreateInstance(map, nonPublic: true)!;
        }
        catch (Exception failure) when (failure is TargetInvocationException or MissingMethodException)
        {
            throw new MappingException($"The map {map.Name} could not be created.", failure);
        }
    }

    private static void Add(object map, PersistenceModel fluent, ModelMapper byCode)
    {
        switch (map)
        {
            case IMappingProvider entity:
                fluent.Add(entity);
                break;
            case IIndeterminateSubclassMappingProvider subclass:
                fluent.Add(subclass);
                break;
            case IExternalComponentMappingProvider component:
                fluent.Add(component);
                break;
            case IFilterDefinition filter:
                fluent.Add(filter);
                break;
            default:
                byCode.AddMapping((IConformistHoldersProvider)map);
                break;
        }
    }

    // Fluent drops a subclass without a word when it has no map of its base class.
    private static void RefuseDroppedSubclasses(List<object> maps, Configuration configuration)
    {
        var mapped = configuration.ClassMappings.Select(entity => entity.MappedClass).ToHashSet();
        var dropped = maps.OfType<IIndeterminateSubclassMappingProvider>()
            .FirstOrDefault(map => !mapped.Contains(map.EntityType));
        if (dropped is not null)
        {
            throw new MappingException(
                $"{dropped.GetType().Name} maps a subclass, but no base class of {dropped.EntityType.Name} has a ClassMap. Add that map."
            );
        }
    }
}
