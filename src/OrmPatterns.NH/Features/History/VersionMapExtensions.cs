using System.Linq.Expressions;
using FluentNHibernate.Mapping;
using OrmPatterns.NH.Features.History;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH;

/// <summary>Mapping helpers for rows that have a history.</summary>
public static class VersionMapExtensions
{
    /// <summary>
    /// Declares the entity as the versions of an owner. Every unit of work then sees only current ones, whose
    /// <paramref name="validTo"/> is null. The three members are mapped as usual, here or in a base class.
    /// </summary>
    /// <param name="map">The map of the version.</param>
    /// <param name="of">The reference to the owner.</param>
    /// <param name="validFrom">When the version became current: a DateTimeOffset, or a DateTime in UTC.</param>
    /// <param name="validTo">When it was superseded.</param>
    public static void CurrentVersion<TVersion, TOwner, TTime>(
        this ClasslikeMapBase<TVersion> map,
        Expression<Func<TVersion, TOwner>> of,
        Expression<Func<TVersion, TTime>> validFrom,
        Expression<Func<TVersion, TTime?>> validTo
    )
        where TTime : struct
    {
        if (typeof(TTime) != typeof(DateTime) && typeof(TTime) != typeof(DateTimeOffset))
        {
            throw new ArgumentException(
                $"Versions are valid between two DateTime or DateTimeOffset values, not {typeof(TTime).Name} values."
            );
        }

        new VersionSeries(
            typeof(TVersion),
            MapDeclaration.MemberName(of),
            MapDeclaration.MemberName(validFrom),
            MapDeclaration.MemberName(validTo)
        ).AttachTo(map);
    }

    /// <summary>Maps a read-only reference to the last of the entity's children. Ties go to the greater id; without children it is null.</summary>
    /// <param name="map">The map of the parent.</param>
    /// <param name="member">The reference to map.</param>
    /// <param name="parent">The child's reference to the parent.</param>
    /// <param name="orderBy">The child's member whose greatest value is the latest.</param>
    public static ManyToOnePart<TChild> ReferencesLatest<TParent, TChild, TOrder>(
        this ClasslikeMapBase<TParent> map,
        Expression<Func<TParent, TChild?>> member,
        Expression<Func<TChild, object?>> parent,
        Expression<Func<TChild, TOrder>> orderBy
    )
        where TChild : class
    {
        var canBeNull = default(TOrder) is null;
        return Reference(
            map,
            member,
            new ChildOrder(MapDeclaration.MemberName(parent), MapDeclaration.MemberName(orderBy), canBeNull)
        );
    }

    /// <summary>Maps a read-only reference to the entity's current version, whose own map calls <c>CurrentVersion</c>.</summary>
    /// <param name="map">The map of the owner.</param>
    /// <param name="member">The reference to map.</param>
    public static ManyToOnePart<TVersion> ReferencesCurrent<TOwner, TVersion>(
        this ClasslikeMapBase<TOwner> map,
        Expression<Func<TOwner, TVersion?>> member
    )
        where TVersion : class => Reference(map, member, order: null);

    private static ManyToOnePart<TChild> Reference<TParent, TChild>(
        ClasslikeMapBase<TParent> map,
        Expression<Func<TParent, TChild?>> member,
        ChildOrder? order
    )
        where TChild : class
    {
        ArgumentNullException.ThrowIfNull(map);
        new LatestChild(typeof(TParent), MapDeclaration.MemberName(member), typeof(TChild), order).AttachTo(map);

        // The real formula needs the child's columns, which are known only once all maps are bound.
        return map.References<TChild>(member!).Formula("register_this_map_with_AddOrmPatterns()").ReadOnly();
    }
}
