using NHibernate;
using NHibernate.Engine;
using NHibernate.Id;
using NHibernate.Persister.Entity;
using NHibernate.Proxy;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.Connections;

namespace OrmPatterns.NH.Features.Lifecycle;

/// <summary>Takes the ids of many new entities from the database at once, so that their inserts can go in batches.</summary>
internal sealed class ReservedIds
{
    // Reserving takes a statement or two itself.
    private const int FewestToReserve = 3;

    private readonly Dictionary<string, Queue<object>> _byHierarchy = [];

    /// <summary>
    /// Takes the next reserved id. Null if none is left for this class, whose generator is then asked.
    /// </summary>
    public static object? Take(ISessionImplementor session, string? entityName, object entity)
    {
        if (ManagedConnection.OfUnit(session)?.FindState<ReservedIds>() is not { _byHierarchy.Count: > 0 } reserved)
        {
            return null;
        }

        var root = session.GetEntityPersister(entityName, entity).RootEntityName;
        return reserved._byHierarchy.TryGetValue(root, out var ids) && ids.TryDequeue(out var id) ? id : null;
    }

    public void Clear() => _byHierarchy.Clear();

    /// <summary>Reserves ids for these entities and for the new ones that they cascade to. Returns whether there were any.</summary>
    public async ValueTask<bool> ReserveAsync(QueryContext context, MappingModel model, IEnumerable<object> entities)
    {
        var counts = NewEntities(context.Session, model, entities).CountBy(persister => persister.RootEntityName);
        foreach (var (root, count) in counts)
        {
            if (count < FewestToReserve)
            {
                continue;
            }

            var persister = context.Session.Factory.GetEntityPersister(root);
            var sql = await ReservationSqlAsync(context, model, persister).ConfigureAwait(false);
            if (sql is null)
            {
                continue;
            }

            var rows = await context
                .ReadAsync(sql, [persister.IdentifierType], (NHibernateUtil.Int32, count))
                .ConfigureAwait(false);
            if (rows.Count > 0)
            {
                _byHierarchy[root] = new Queue<object>(rows.Select(row => row[0]!));
            }
        }

        return _byHierarchy.Count > 0;
    }

    private static IEnumerable<IEntityPersister> NewEntities(
        ISessionImplementor session,
        MappingModel model,
        IEnumerable<object> entities
    )
    {
        var seen = new HashSet<object>(ReferenceEqualityComparer.Instance);
        var waiting = new Queue<object>(entities);
        while (waiting.TryDequeue(out var entity))
        {
            if (entity is INHibernateProxy || !seen.Add(entity) || session.PersistenceContext.IsEntryFor(entity))
            {
                continue;
            }

            var persister = session.PersisterOf(entity);
            if (persister.IsTransient(entity, session) != false)
            {
                yield return persister;
            }

            if (!persister.HasCascades)
            {
                continue;
            }

            foreach (var member in model.MembersOf(persister.EntityName))
            {
                if (
                    member.Type.IsAssociationType
                    && member.Cascade.DoCascade(CascadingAction.SaveUpdate)
                    && member.Get(entity) is { } value
                )
                {
                    EnqueueEntities(member, value);
                }
            }
        }

        void EnqueueEntities(MappedMember member, object value)
        {
            if (member.Value is not NHibernate.Mapping.Collection collection)
            {
                waiting.Enqueue(value);
            }
            else if (collection.Element.Type.IsAssociationType)
            {
                foreach (var element in member.Elements(value, session))
                {
                    waiting.Enqueue(element);
                }
            }
        }
    }

    /// <summary>
    /// The query that reserves a number of ids. Null where each id must come from the generator itself.
    /// </summary>
    private static async ValueTask<string?> ReservationSqlAsync(
        QueryContext context,
        MappingModel model,
        IEntityPersister persister
    )
    {
        var mapping = model.Configuration.GetClassMapping(persister.EntityName);
        var database = context.Connection.Source.Database;
        var generator = persister.IdentifierGenerator;
        if (generator.GetType() == typeof(SequenceGenerator))
        {
            return database.NextValuesSql(((SequenceGenerator)generator).SequenceName);
        }

        // An insert of the map's own has no place for an id.
        if (
            generator.GetType() != typeof(IdentityGenerator)
            || mapping.SubclassClosureIterator.Any(entity => entity.CustomSQLInsert is not null)
        )
        {
            return null;
        }

        var connection = await context
            .Connection.Lease.AcquireAsync(onlyReads: false, async: true, context.CancellationToken)
            .ConfigureAwait(false);
        var column = mapping.Key.ColumnIterator.Single().GetText(model.Dialect);
        return await database
            .NextIdentitiesSqlAsync(connection, model.SqlName(mapping.Table), column, context.CancellationToken)
            .ConfigureAwait(false);
    }
}
