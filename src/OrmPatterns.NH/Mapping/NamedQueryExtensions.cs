using FluentNHibernate.Mapping;
using NHibernate;
using NHibernate.Engine;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH;

/// <summary>Named queries, for which Fluent maps have no syntax of their own.</summary>
public static class NamedQueryExtensions
{
    /// <summary>Declares an HQL query for <c>[NamedQuery]</c> and <c>ISession.GetNamedQuery</c>. Start-up checks it.</summary>
    /// <param name="map">Any map.</param>
    /// <param name="name">A name that is unique among the database's queries.</param>
    /// <param name="hql">The query.</param>
    /// <param name="cacheable">Whether the second-level cache may keep its results.</param>
    public static void NamedQuery<T>(this ClasslikeMapBase<T> map, string name, string hql, bool cacheable = false)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(name);
        ArgumentException.ThrowIfNullOrWhiteSpace(hql);
        MapDeclaration.Attach(map, (MappingModel model) =>
        {
            var query = new NamedQueryDefinition(
                hql,
                cacheable,
                null,
                -1,
                -1,
                FlushMode.Unspecified,
                false,
                null,
                new Dictionary<string, string>()
            );
            if (!model.Configuration.NamedQueries.TryAdd(name, query))
            {
                throw new MappingException(
                    $"Two queries are named '{name}'. Rename the one in the map of {typeof(T).Name}."
                );
            }
        });
    }
}
