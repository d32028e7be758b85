using System.Runtime.CompilerServices;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>Reads the classes that an <c>any</c> mapping lists, which NHibernate does not expose.</summary>
internal static class AnyValues
{
    /// <summary>The entities for which the mapping has a value, or null if the column holds the name of any.</summary>
    public static ICollection<string>? ListedClasses(AnyType any) =>
        any.Subtypes[0] is MetaType listed ? KeysOf(listed)?.Keys : null;

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "_keys")]
    private static extern ref IDictionary<string, object>? KeysOf(MetaType type);
}
