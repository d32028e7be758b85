using System.Linq.Expressions;
using FluentNHibernate.Mapping;
using NHibernate.Engine;
using OrmPatterns.NH.Features.Lifecycle;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH;

/// <summary>Audit stamps and callbacks. Bulk work skips them all. Times come from the host's <see cref="TimeProvider"/>, in UTC.</summary>
public static class LifecycleMapExtensions
{
    /// <summary>Maps a DateTimeOffset or DateTime that is set when the entity is added, and is never updated.</summary>
    public static PropertyPart CreatedAt<T, TTime>(this ClasslikeMapBase<T> map, Expression<Func<T, TTime>> member) =>
        Stamp(map, member, onUpdate: false).Not.Update();

    /// <summary>Maps a DateTimeOffset or DateTime that is set when the entity is added, and whenever it is updated.</summary>
    public static PropertyPart ModifiedAt<T, TTime>(this ClasslikeMapBase<T> map, Expression<Func<T, TTime>> member) =>
        Stamp(map, member, onUpdate: true);

    /// <summary>Sets a time on the parent whenever this entity is added, changed, moved or deleted. It loads the parent, and raises its version.</summary>
    /// <param name="map">The map of the child.</param>
    /// <param name="parent">The mapped reference to the parent.</param>
    /// <param name="time">A mapped DateTimeOffset or DateTime of the parent.</param>
    public static void Touches<T, TParent, TTime>(
        this ClasslikeMapBase<T> map,
        Expression<Func<T, TParent?>> parent,
        Expression<Func<TParent, TTime>> time
    )
    {
        var reference = MapDeclaration.MemberName(parent);
        var member = MapDeclaration.MemberName(time);
        var clock = Clock<TTime>();
        Hook(map, model =>
        {
            var declaration = $"Touches in the map of {typeof(T).Name}";
            MappingModel.PropertyOf(model.ClassOf(typeof(T), declaration), reference, declaration);
            MappingModel.PropertyOf(model.ClassOf(typeof(TParent), declaration), member, declaration);
            var touch = new Touch(model, typeof(T), reference, member, () => clock(model.Time));
            EntityHooks.Of(model).Add(typeof(TParent), touch.OfParent);
            return touch;
        });
    }

    /// <summary>Runs when an entity has been loaded, also from the cache.</summary>
    public static void AfterLoad<T>(this ClasslikeMapBase<T> map, Action<T> callback) =>
        Hook(map, _ => new Callbacks { Loaded = Call(callback) });

    /// <summary>Runs when an entity is added. What it changes is in the INSERT.</summary>
    public static void BeforeInsert<T>(this ClasslikeMapBase<T> map, Action<T> callback) =>
        Hook(map, _ => new Callbacks { Inserting = Call(callback) });

    /// <summary>Runs when a flush or a query finds an entity changed. What it changes is in the UPDATE.</summary>
    public static void BeforeUpdate<T>(this ClasslikeMapBase<T> map, Action<T> callback) =>
        Hook(map, _ => new Callbacks { Updating = Call(callback) });

    /// <summary>Runs when an entity is deleted, also by a cascade.</summary>
    public static void BeforeDelete<T>(this ClasslikeMapBase<T> map, Action<T> callback) =>
        Hook(map, _ => new Callbacks { Deleting = Call(callback) });

    private static Action<HookContext> Call<T>(Action<T> callback)
    {
        ArgumentNullException.ThrowIfNull(callback);

        return context => callback((T)context.Entity);
    }

    private static void Hook<T>(ClasslikeMapBase<T> map, Func<MappingModel, EntityHook> create) =>
        MapDeclaration.Attach(map, (MappingModel model) => EntityHooks.Of(model).Add(typeof(T), create(model)));

    private static PropertyPart Stamp<T, TTime>(
        ClasslikeMapBase<T> map,
        Expression<Func<T, TTime>> member,
        bool onUpdate
    )
    {
        var name = MapDeclaration.MemberName(member);
        var clock = Clock<TTime>();
        Hook(map, model =>
        {
            void Set(HookContext context) => context[name] = clock(model.Time);
            return new Callbacks
            {
                Inserting = Set,
                Updating = onUpdate ? Set : null,
                Stamped = name,
            };
        });
        return map.Map(MapDeclaration.Untyped<T>(member));
    }

    /// <summary>
    /// Makes a function that gives the time as the member's type, in whole microseconds, which both databases keep.
    /// </summary>
    private static Func<TimeProvider, object> Clock<TTime>()
    {
        var type = Nullable.GetUnderlyingType(typeof(TTime)) ?? typeof(TTime);
        if (type == typeof(DateTimeOffset))
        {
            return time => Now(time);
        }

        if (type != typeof(DateTime))
        {
            throw new ArgumentException($"A stamp is a DateTimeOffset or a DateTime, not a {type.Name}.");
        }

        return time => Now(time).UtcDateTime;

        static DateTimeOffset Now(TimeProvider time) =>
            new(time.GetUtcNow().UtcTicks / TimeSpan.TicksPerMicrosecond * TimeSpan.TicksPerMicrosecond, TimeSpan.Zero);
    }

    private sealed class Callbacks : EntityHook
    {
        public Action<HookContext>? Loaded { get; init; }

        public Action<HookContext>? Inserting { get; init; }

        public Action<HookContext>? Updating { get; init; }

        public Action<HookContext>? Deleting { get; init; }

        public string? Stamped { get; init; }

        public override string? StampedMember => Stamped;

        public override bool WatchesUpdates => Updating is not null;

        public override bool WatchesLoads => Loaded is not null;

        public override void AfterLoad(HookContext context) => Loaded?.Invoke(context);

        public override void BeforeInsert(HookContext context) => Inserting?.Invoke(context);

        public override void BeforeUpdate(HookContext context, EntityEntry entry) => Updating?.Invoke(context);

        public override void BeforeDelete(HookContext context, EntityEntry? entry) => Deleting?.Invoke(context);
    }
}
