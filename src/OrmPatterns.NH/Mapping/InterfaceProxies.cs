using System.Reflection;
using NHibernate.Cfg;

namespace OrmPatterns.NH.Mapping;

/// <summary>NHibernate cannot make a proxy of a class if one of its interfaces implements a member of another interface.</summary>
internal static class InterfaceProxies
{
    /// <summary>References to such a class then load with their owner, where they would otherwise fail.</summary>
    public static void LoadEagerlyWhereImpossible(Configuration configuration)
    {
        foreach (
            var entity in configuration.ClassMappings.Where(entity =>
                entity is { IsLazy: true, HasPocoRepresentation: true }
            )
        )
        {
            var interfaces = entity.SubclassClosureIterator.SelectMany(subclass =>
                subclass.MappedClass?.GetInterfaces() ?? []
            );
            if (interfaces.Any(ImplementsAnotherInterface))
            {
                entity.IsLazy = false;
            }
        }
    }

    private static bool ImplementsAnotherInterface(Type contract) =>
        Array.Exists(contract.GetMethods(BindingFlags.Instance | BindingFlags.NonPublic), method =>
            method is { IsVirtual: true, IsFinal: true }
        );
}
