using NHibernate;
using NHibernate.AdoNet;
using NHibernate.Collection;
using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.Persister.Collection;
using NHibernate.Persister.Entity;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Filters;

/// <summary>
/// The protected <c>PerformInsert</c> of a collection persister, which writes the row of one element.
/// </summary>
internal delegate object RowInsert(
    object key,
    IPersistentCollection collection,
    IExpectation expectation,
    object entry,
    int index,
    bool useBatch,
    bool callable,
    ISessionImplementor session
);

/// <summary>The protected <c>PerformInsertAsync</c> of a collection persister.</summary>
internal delegate Task<object> AsyncRowInsert(
    object key,
    IPersistentCollection collection,
    IExpectation expectation,
    object entry,
    int index,
    bool useBatch,
    bool callable,
    ISessionImplementor session,
    CancellationToken cancellationToken
);

/// <summary>Counts, clears and rewrites a collection without touching the elements that a filter hides.</summary>
internal sealed class FilteredRole(
    AbstractCollectionPersister role,
    Collection mapping,
    RowInsert insert,
    AsyncRowInsert insertAsync
)
{
    private const string Element = "element_";

    private string Table =>
        mapping.CollectionTable.GetQualifiedName(
            role.Factory.Dialect,
            role.Factory.Settings.DefaultCatalogName,
            role.Factory.Settings.DefaultSchemaName
        );

    private IType[] ElementTypes => field ??= [.. ColumnTemplate.TypesOf(role.ElementType, role.Factory)];

    /// <summary>To be called when all filters are defined.</summary>
    public static void Install(MappingModel model)
    {
        foreach (var role in model.Filters.SelectMany(filter => filter.Roles).Distinct())
        {
            var collection = model.Configuration.GetCollectionMapping(role);

            // The cache would be given the visible elements as if they were all.
            collection.CacheConcurrencyStrategy = null;

            // An extra-lazy collection would look up positions and keys without the filter.
            collection.ExtraLazy &= !collection.IsIndexed && collection.CollectionTable.IsPhysicalTable;
            if (collection is { CollectionPersisterClass: null, CustomSQLDeleteAll: null, Element.HasFormula: false })
            {
                collection.CollectionPersisterClass = collection.IsOneToMany
                    ? typeof(FilteredChildrenPersister)
                    : typeof(FilteredLinksPersister);
            }
        }
    }

    /// <summary>
    /// Whether NHibernate is told that the collection is filtered. During a flush it is not, because it would refuse to
    /// rewrite the collection, and this class does that without deleting the hidden rows.
    /// </summary>
    public bool ReportsFiltered(ISessionImplementor session) =>
        !session.PersistenceContext.Flushing && role.IsAffectedByEnabledFilters(session);

    public int GetSize(object key, ISessionImplementor session) =>
        role.IsAffectedByEnabledFilters(session)
            ? CountVisible(key, element: null, session)
            : role.GetSize(key, session);

    public bool ElementExists(object key, object element, ISessionImplementor session)
    {
        if (!role.IsAffectedByEnabledFilters(session))
        {
            return role.ElementExists(key, element, session);
        }

        return element is not null
            && ForeignKeys.IsTransientFast(role.ElementPersister.EntityName, element, session) != true
            && CountVisible(key, element, session) > 0;
    }

    /// <summary>Deletes the rows that the application has seen, or could have seen.</summary>
    public async ValueTask RemoveAsync(QueryContext context, object key)
    {
        var session = context.Session;
        var persistenceContext = session.PersistenceContext;

        // All links go with their owner, but another tenant's are left to stop the delete.
        var ownerIsDeleted =
            persistenceContext.GetCollectionOwner(key, role) is { } owner
            && persistenceContext.GetEntry(owner)?.Status is Status.Deleted or Status.Gone;
        var filters = session
            .EnabledFilters.Where(filter =>
                !ownerIsDeleted || filter.Key is TenantFilter.Current or TenantFilter.Missing
            )
            .ToDictionary();
        var canRemove =
            !role.IsInverse && (!role.IsOneToMany || mapping.Key is { IsNullable: true, IsUpdateable: true });
        var mappedFilters = role.IsOneToMany ? mapping.FilterMap : mapping.ManyToManyFilterMap;
        if (!canRemove || !filters.Keys.Any(mappedFilters.ContainsKey))
        {
            await context
                .DoAsync(() => role.Remove(key, session), token => role.RemoveAsync(key, session, token))
                .ConfigureAwait(false);
            return;
        }

        var sql = new FilteredSql(session).Append(RemoveAllSql());
        AppendOwner(sql, key);
        if (!ownerIsDeleted && SeenKeys(key, session) is { } seen)
        {
            if (seen.Count == 0)
            {
                return;
            }

            sql.Append(
                $" and {SqlFunctions.InKeyList}(?, {string.Join(", ", role.ElementColumnNames)})",
                (KeyList.ParameterType, new KeyList(ElementTypes, seen))
            );
        }
        else
        {
            AppendVisible(sql, filters);
        }

        await context.DoAsync(session.Batcher.ExecuteBatch, session.Batcher.ExecuteBatchAsync).ConfigureAwait(false);
        await sql.ExecuteAsync(context).ConfigureAwait(false);
    }

    /// <summary>Writes all elements anew. Those of a list skip the positions that hidden elements hold.</summary>
    public async ValueTask RecreateAsync(QueryContext context, IPersistentCollection collection, object key)
    {
        var session = context.Session;
        var writesPositions =
            collection is INullableList
            && !role.IsInverse
            && role.IndexColumnNames is [not null]
            && (!role.IsOneToMany || mapping.Key.IsUpdateable);
        if (!writesPositions || !role.IsAffectedByEnabledFilters(session))
        {
            await context
                .DoAsync(
                    () => role.Recreate(collection, key, session),
                    token => role.RecreateAsync(collection, key, session, token)
                )
                .ConfigureAwait(false);
            return;
        }

        var elements = collection.Entries(role).OfType<object>().ToList();
        var taken = await CloseGapsAsync(context, key, elements).ConfigureAwait(false);
        var free = Enumerable.Range(0, elements.Count + taken.Count).Except(taken);
        foreach (var (element, position) in elements.Zip(free))
        {
            await context
                .DoAsync(
                    () =>
                        insert(
                            key,
                            collection,
                            Expectations.None,
                            element,
                            position,
                            useBatch: true,
                            callable: false,
                            session
                        ),
                    token =>
                        insertAsync(
                            key,
                            collection,
                            Expectations.None,
                            element,
                            position,
                            useBatch: true,
                            callable: false,
                            session,
                            token
                        )
                )
                .ConfigureAwait(false);
        }
    }

    /// <summary>The statement, without its WHERE, that deletes link rows or clears the key in the children.</summary>
    private string RemoveAllSql()
    {
        if (!role.IsOneToMany)
        {
            return $"delete from {Table}";
        }

        var indexColumns = role.HasIndex ? role.IndexColumnNames.OfType<string>() : [];
        var assignments = role.KeyColumnNames.Concat(indexColumns).Select(column => $"{column} = null");
        return $"update {Table} set {string.Join(", ", assignments)}";
    }

    /// <summary>Moves hidden elements forward where the list has become shorter, and returns their positions.</summary>
    private async ValueTask<List<int>> CloseGapsAsync(QueryContext context, object key, List<object> elements)
    {
        var session = context.Session;
        var index = role.IndexColumnNames[0];
        var first = ((List)mapping).BaseIndex;
        await context.DoAsync(session.Batcher.ExecuteBatch, session.Batcher.ExecuteBatchAsync).ConfigureAwait(false);

        var select = new FilteredSql(session).Append(
            $"select {string.Join(", ", role.ElementColumnNames)}, {index} from {Table}"
        );
        var rows = await AppendOwner(select, key)
            .Append($" and {index} is not null order by {index}")
            .ReadAsync(context, [.. ElementTypes, NHibernateUtil.Int32])
            .ConfigureAwait(false);
        var visibleKeys = elements
            .Select(element => KeyOf(element, session))
            .Concat(SeenKeys(key, session) ?? [])
            .ToHashSet(KeyParts.Comparer);
        var taken = new List<int>();
        foreach (var row in rows.Where(row => !visibleKeys.Contains(row[..^1])))
        {
            var stored = (int)row[^1]! - first;
            var position = Math.Min(stored, elements.Count + taken.Count);
            taken.Add(position);
            if (position != stored)
            {
                var update = new FilteredSql(session).Append(
                    $"update {Table} set {index} = ?",
                    (NHibernateUtil.Int32, position + first)
                );
                await AppendOwner(update, key)
                    .Append($" and {index} = ?", (NHibernateUtil.Int32, stored + first))
                    .ExecuteAsync(context)
                    .ConfigureAwait(false);
            }
        }

        return taken;
    }

    /// <summary>The elements that the session has loaded for this owner. Null if it has loaded none.</summary>
    private List<object?[]>? SeenKeys(object key, ISessionImplementor session)
    {
        var loaded = session.PersistenceContext.GetCollection(new CollectionKey(role, key));
        if (loaded is not { WasInitialized: true } || mapping is IdentifierCollection)
        {
            return null;
        }

        return [.. loaded.Snapshot().OfType<object>().Select(element => KeyOf(element, session))];
    }

    private object?[] KeyOf(object element, ISessionImplementor session)
    {
        var parts = new List<object?>();
        ComparedColumns.Split(role.ElementType, element, session, parts);
        return [.. parts];
    }

    private int CountVisible(object key, object? element, ISessionImplementor session)
    {
        var sql = AppendOwner(new FilteredSql(session).Append($"select count(*) from {Table}"), key);
        if (element is not null)
        {
            sql.Append(
                string.Concat(role.ElementColumnNames.Select(column => $" and {column} = ?")),
                ElementTypes.Zip(KeyOf(element, session))
            );
        }

        AppendVisible(sql, session.EnabledFilters);
        var context = new QueryContext(session, IsAsync: false, default);
        var rows = sql.ReadAsync(context, NHibernateUtil.Int32).GetResultSynchronously();
        return (int)rows[0][0]!;
    }

    private FilteredSql AppendOwner(FilteredSql sql, object key)
    {
        sql.Append(
            $" where {string.Join(" and ", role.KeyColumnNames.Select(column => $"{column} = ?"))}",
            (role.KeyType, key)
        );
        return sql.Append(role.HasWhere ? $" and ({mapping.Where})" : "");
    }

    /// <summary>Restricts a statement on the collection's table to the elements that pass the filters.</summary>
    private void AppendVisible(FilteredSql sql, IDictionary<string, IFilter> filters)
    {
        var entity = (AbstractEntityPersister)role.ElementPersister;
        var uniqueKey = ((EntityType)role.ElementType).RHSUniqueKeyPropertyName;
        var target = uniqueKey is null ? entity.ToIdentifierColumns(Element) : entity.ToColumns(Element, uniqueKey);
        var match = string.Join(
            " and ",
            target.Zip(role.ElementColumnNames, (left, right) => $"{left} = {Table}.{right}")
        );
        sql.Append(
                $" and exists (select 1 from {entity.FromTableFragment(Element)}{entity.FromJoinFragment(Element, innerJoin: true, includeSubclasses: false)}"
            )
            .AppendMapped($" where {match}{entity.FilterFragment(Element, filters)})");
    }
}
