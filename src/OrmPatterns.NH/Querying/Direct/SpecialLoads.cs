using System.Runtime.CompilerServices;
using NHibernate.Cfg;
using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.Persister.Entity;

namespace OrmPatterns.NH.Querying;

/// <summary>The entities that need further statements to load, or have a loader of their own. Only their maps say so.</summary>
internal static class SpecialLoads
{
    private static readonly ConditionalWeakTable<ISessionFactoryImplementor, HashSet<string>> ByFactory = [];

    public static void Note(ISessionFactoryImplementor factory, Configuration configuration) =>
        ByFactory.AddOrUpdate(
            factory,
            [
                .. configuration
                    .ClassMappings.Where(entity =>
                        entity.LoaderName is not null || entity.PropertyClosureIterator.Any(one => IsEager(one.Value))
                    )
                    .Select(entity => entity.EntityName),
            ]
        );

    public static bool Has(IEntityPersister entity) =>
        !ByFactory.TryGetValue(entity.Factory, out var names) || names.Contains(entity.EntityName);

    private static bool IsEager(IValue value) =>
        value switch
        {
            ToOne reference => !reference.IsLazy || reference.UnwrapProxy,
            Component component => component.PropertyIterator.Any(part => IsEager(part.Value)),
            Collection { Element: Component element } => IsEager(element),
            _ => false,
        };
}
