using System.Collections.Concurrent;
using System.Data;
using NHibernate;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>The NHibernate types of values that come from no column.</summary>
internal static class TypeMappings
{
    private static readonly ConcurrentDictionary<Type, IType?> Defaults = new();

    public static IType Boolean { get; } = For(typeof(bool))!;

    public static IType Int32 => NHibernateUtil.Int32;

    public static IType Int64 => NHibernateUtil.Int64;

    public static IType String => NHibernateUtil.String;

    /// <summary>
    /// The default mapping of a type, or null if no column can hold it. An enum is mapped as its number.
    /// </summary>
    public static IType? For(Type type) => Defaults.GetOrAdd(Nullable.GetUnderlyingType(type) ?? type, Find);

    public static DbType DbTypeOf(IType type) => type.SqlTypes(mapping: null)[0].DbType;

    public static ValueKind KindOf(IType type) =>
        StoredValueType.KindOf(type) == ValueKind.Duration ? ValueKind.Duration : ValueKinds.Of(DbTypeOf(type));

    public static bool IsInteger(IType type) =>
        DbTypeOf(type)
            is DbType.Byte
                or DbType.SByte
                or DbType.Int16
                or DbType.UInt16
                or DbType.Int32
                or DbType.UInt32
                or DbType.Int64
                or DbType.UInt64;

    private static IType? Find(Type type)
    {
        // NHibernate would serialize an object.
        if (type == typeof(object))
        {
            return null;
        }

        if (type.IsEnum)
        {
            return NHibernateUtil.Enum(type);
        }

        if (TypedIdType.For(type) is { } typedId)
        {
            return (IType?)Activator.CreateInstance(typedId);
        }

        return TypeFactory.GetDefaultTypeFor(type) is NullableType mapping ? StoredValueType.For(mapping) : null;
    }
}
