using System.Linq.Expressions;
using System.Text.Json;
using FluentNHibernate.Mapping;
using OrmPatterns.NH.Features.Json;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH;

/// <summary>Stores members as JSON: in a <c>jsonb</c> column on PostgreSQL, and as text on SQLite.</summary>
public static class JsonMapExtensions
{
    /// <summary>Maps a class, record, list or dictionary to one column. A change inside it is saved like any other.</summary>
    /// <param name="map">The map of the entity or component.</param>
    /// <param name="member">The member.</param>
    /// <param name="options">How it is serialized. By default as <c>UseJsonOptions</c> says, or else with the members' own names.</param>
    public static PropertyPart Json<T, TValue>(
        this ClasslikeMapBase<T> map,
        Expression<Func<T, TValue>> member,
        JsonSerializerOptions? options = null
    )
    {
        ArgumentNullException.ThrowIfNull(map);
        var name = MapDeclaration.MemberName(member);
        if (options is not null)
        {
            MapDeclaration.Attach(map, (MappingModel model) => JsonColumns.UseOptions(model, typeof(T), name, options));
        }

        return map.Map(MapDeclaration.Untyped<T>(member)).CustomType<JsonType<TValue>>();
    }

    /// <summary>Indexes a text, number, boolean or enum inside a JSON member, such as <c>x => x.Settings.Theme</c>.</summary>
    public static void JsonIndex<T>(this ClasslikeMapBase<T> map, Expression<Func<T, object?>> path) =>
        new JsonIndex(typeof(T), MemberPaths.Of(path)).AttachTo(map);
}
