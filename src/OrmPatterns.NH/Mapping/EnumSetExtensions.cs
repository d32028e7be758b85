using System.Linq.Expressions;
using FluentNHibernate.Mapping;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH;

/// <summary>Maps a set of enum members to columns.</summary>
public static class EnumSetExtensions
{
    /// <summary>Stores the set in one boolean column for each member of the enum. <c>Contains</c> on it runs in SQL.</summary>
    /// <param name="map">The map of the entity.</param>
    /// <param name="member">An <c>ISet</c>, <c>IReadOnlySet</c> or <c>HashSet</c>.</param>
    /// <param name="column">Names each column. By default it is the member's name followed by the enum member's.</param>
    public static PropertyPart EnumSet<T, TEnum>(
        this ClasslikeMapBase<T> map,
        Expression<Func<T, IEnumerable<TEnum>>> member,
        Func<TEnum, string>? column = null
    )
        where TEnum : struct, Enum
    {
        ArgumentNullException.ThrowIfNull(map);
        var name = MapDeclaration.MemberName(member);
        if (
            !MapDeclaration.Untyped<T>(member).Body.Type.IsAssignableFrom(typeof(HashSet<TEnum>))
            || EnumSetType<TEnum>.All.Length == 0
        )
        {
            throw new ArgumentException(
                $"{typeof(T).Name}.{name} must be able to hold a HashSet of an enum that has members.",
                nameof(member)
            );
        }

        // The default lets a column for a new member be added to a table that has rows.
        var columns = Array.ConvertAll(EnumSetType<TEnum>.All, value => column?.Invoke(value) ?? $"{name}{value}");
        return map.Map(MapDeclaration.Untyped<T>(member))
            .CustomType<EnumSetType<TEnum>>()
            .Columns.Clear()
            .Columns.Add(columns)
            .Not.Nullable()
            .Default("false");
    }
}
