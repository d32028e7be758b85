using System.Data;
using NHibernate;
using NHibernate.Engine;
using OrmPatterns.NH.Diagnostics.Capturing;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.UnitsOfWork;

namespace OrmPatterns.NH.Repositories;

/// <summary>Finds an entity that the session does not have with a compiled query. With a filter on, NHibernate would build its loader anew for each id.</summary>
internal sealed class IdLookup
{
    private readonly EntityModel _entity;
    private readonly CompiledQuery? _query;

    public IdLookup(EntityModel entity)
    {
        _entity = entity;
        var persister = entity.Persister;

        // A load also looks into the cache, and joins what the map says to. It keeps the id that was asked for, where a row may spell its text otherwise.
        var isExact = Array.TrueForAll(persister.IdentifierType.SqlTypes(entity.Factory), part =>
            part.DbType is DbType.Int16 or DbType.Int32 or DbType.Int64 or DbType.Guid
        );
        if (
            isExact
            && EntityShape.Suits(persister)
            && entity.Factory.GetImplementors(persister.EntityName).Length == 1
            && entity.TryPath(EntityModel.IdPath) is { } id
            && Enumerable
                .Range(0, persister.CountSubclassProperties())
                .All(i => persister.GetFetchMode(i) != FetchMode.Join)
        )
        {
            var byId = QueryCalls.Where(entity.Root, row =>
                QueryMarkers.Call(nameof(QueryMarkers.AreEqual), id.On(row), CompiledQuery.Argument(0, id.ValueType))
            );
            _query = new CompiledQuery(entity.Factory, byId);
        }
    }

    /// <summary>Null where only a load will do, which ignores the filters that the user has defined with NHibernate.</summary>
    public Task<TEntity?>? TryFindAsync<TEntity>(UnitOfWork unit, object id, CancellationToken cancellationToken)
        where TEntity : class =>
        _query is not null
        && unit.Session.GetSessionImplementation() is var session
        && LoadWatcher.HasOnlyTheDefault(session.Listeners)
        && (session.EnabledFilters.Count == 0 || unit.Source.Model.OwnFilters.IsSupersetOf(session.EnabledFilters.Keys))
            ? FindAsync<TEntity>(unit, id, cancellationToken)
            : null;

    private async Task<TEntity?> FindAsync<TEntity>(UnitOfWork unit, object id, CancellationToken cancellationToken)
        where TEntity : class
    {
        using var turn = unit.Connection.Lease.Gate.Enter();
        var context = QueryContext.Of(unit.Session, cancellationToken);
        if (context.Session.PersistenceContext.ContainsEntity(new EntityKey(id, _entity.Persister)))
        {
            return await new EntityOperations<TEntity>(unit, _entity.Persister)
                .FindAsync(id, cancellationToken)
                .ConfigureAwait(false);
        }

        var rows = await _query!.ListAsync<TEntity>(context, QueryOptions.None, [id]).ConfigureAwait(false);
        return rows.Count == 0 ? null : rows[0];
    }
}
