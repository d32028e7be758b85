using System.Linq.Expressions;
using System.Reflection;
using NHibernate;
using NHibernate.Linq;
using NHibernate.Metadata;
using NHibernate.Type;

namespace OrmPatterns.NH.Tests.Linq;

/// <summary>The database accepts each mapped member of the catalogue under the operators that nest, group, number and combine rows.</summary>
[OnEveryDatabase]
public sealed class CatalogueOperatorTests(Engine engine) : DatabaseFixture(engine)
{
    private static readonly Assembly Catalogue = typeof(Catalogue.Associations.AddLinkToExisting.StoreMap).Assembly;

    // The legacy pattern creates no tables.
    private static IEnumerable<string> Patterns =>
        Catalogue
            .GetTypes()
            .Where(type => type.IsAssignableTo(typeof(FluentNHibernate.IMappingProvider)))
            .Select(map => map.Namespace)
            .Distinct()
            .Except([typeof(Catalogue.Associations.LegacyJoin.Company).Namespace])
            .Order();

    [TestCaseSource(nameof(Patterns))]
    public async Task Every_member_works_under_every_operator(string pattern)
    {
        Start(orm =>
            orm.AddMappingsFromAssemblyOf<Catalogue.Associations.AddLinkToExisting.StoreMap>(map =>
                map.Namespace == pattern
            )
        );
        var entities = Host.GetRequiredService<ISessionFactory>().GetAllClassMetadata().Values;

        await Read(work =>
        {
            foreach (var entity in entities)
            {
                foreach (var (member, type) in MembersOf(entity))
                {
                    var row = Expression.Parameter(entity.MappedClass, "x");
                    var element = member
                        .PropertyType.GetInterfaces()
                        .Prepend(member.PropertyType)
                        .FirstOrDefault(face => face.Name == typeof(IEnumerable<>).Name);
                    var valueType = type.IsCollectionType ? element!.GetGenericArguments()[0] : member.PropertyType;
                    var lambda = Expression.Lambda(
                        typeof(Func<,>).MakeGenericType(row.Type, type.IsCollectionType ? element! : valueType),
                        Expression.Property(row, member),
                        row
                    );
                    var check = GetType()
                        .GetMethod(
                            type.IsCollectionType ? nameof(CheckCollection) : nameof(CheckValue),
                            BindingFlags.NonPublic | BindingFlags.Static
                        )!;
                    check
                        .MakeGenericMethod(row.Type, valueType)
                        .Invoke(null, BindingFlags.DoNotWrapExceptions, null, [work.Session, lambda], null);
                }
            }

            return Task.CompletedTask;
        });
    }

    private static IEnumerable<(PropertyInfo Member, IType Type)> MembersOf(IClassMetadata entity) =>
        entity
            .PropertyNames.Append(entity.IdentifierPropertyName ?? "")
            .Select(entity.MappedClass.GetProperty)
            .Zip(entity.PropertyTypes.Append(entity.IdentifierType))
            .Where(pair => pair.First is not null);

    private static void CheckValue<T, TValue>(ISession session, Expression<Func<T, TValue>> member)
    {
        var all = session.Query<T>();
        var values = all.Select(member);
        IQueryable[] queries =
        [
            all.OrderBy(member).Take(3).Reverse(),
            all.DistinctBy(member).Union(all.Skip(1)),
            values.Distinct().Concat(values.Take(1)),
            values.Except(values.Skip(1)),
            all.GroupBy(member)
                .Select(group => new
                {
                    group.Key,
                    Count = group.Count(),
                    First = group.First(),
                    All = group.ToList(),
                }),
            all.LeftJoin(all.Take(5), member, member, (left, right) => new { left, right }),
        ];

        Assert.That(queries, Has.All.Empty, $"{typeof(T).Name}: {member}");
    }

    private static void CheckCollection<T, TElement>(
        ISession session,
        Expression<Func<T, IEnumerable<TElement>>> member
    )
    {
        var all = session.Query<T>();
        var collections = all.Select(member);
        IQueryable[] queries =
        [
            all.Take(3).SelectMany(member).Distinct(),
            collections.SelectMany(elements => elements.Take(2).DefaultIfEmpty()),
            collections
                .Where(elements => elements.Any())
                .Select(elements => new { Count = elements.Count(), Last = elements.LastOrDefault() }),
        ];

        Assert.That(queries, Has.All.Empty, $"{typeof(T).Name}: {member}");
    }
}
