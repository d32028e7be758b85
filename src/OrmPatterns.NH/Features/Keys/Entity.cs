using NHibernate.Proxy;

namespace OrmPatterns.NH;

/// <summary>
/// A base class whose entities are equal when their ids are, proxies too, without loading them. All have one hash code, as no other
/// stays the same when the id is generated; so a hash set of thousands is slow. With assigned ids, use <see cref="AssignedIdEntity{TId}"/>.
/// </summary>
public abstract class Entity<TId>
    where TId : notnull
{
    /// <summary>The id; the type's default until it is generated.</summary>
    public virtual TId Id { get; set; } = default!;

    /// <inheritdoc/>
    public sealed override bool Equals(object? obj) =>
        ReferenceEquals(this, obj)
        || (
            obj is Entity<TId> other
            && !Same(Id, default)
            && Same(Id, other.Id)
            && (ClassOf(this).IsAssignableFrom(ClassOf(other)) || ClassOf(other).IsAssignableFrom(ClassOf(this)))
        );

    /// <inheritdoc/>
    public sealed override int GetHashCode() =>
        this is AssignedIdEntity<TId> ? EqualityComparer<TId>.Default.GetHashCode(Id) : 0;

    private static bool Same(TId a, TId? b) => EqualityComparer<TId>.Default.Equals(a, b);

    // The class behind a proxy is its base class. The row may be of a subclass of that, so Equals allows either.
    private static Type ClassOf(object entity) =>
        entity is INHibernateProxy or NHibernate.Intercept.IFieldInterceptorAccessor
            ? entity.GetType().BaseType!
            : entity.GetType();
}

/// <summary>An entity that has its id before it enters any set, and so can have that id's hash code.</summary>
public abstract class AssignedIdEntity<TId> : Entity<TId>
    where TId : notnull;
