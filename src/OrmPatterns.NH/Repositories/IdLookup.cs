using NHibernate.Engine;
using NHibernate.Event;
using OrmPatterns.NH.Diagnostics.Capturing;
using OrmPatterns.NH.Features.Lifecycle;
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

        if (
            EntityReader.LoadsAlone(QueryCatalog.Of(entity.Factory).Entity(persister.EntityName))
            && entity.Factory.GetImplementors(persister.EntityName).Length == 1
            && persister.HasIdentifierProperty
            && ColumnTemplate.TypesOf(persister.IdentifierType, entity.Factory).All(OwnerKeys.IsExact)
            && !KeyReferences.AreIn(persister)
            && entity.TryPath(EntityModel.IdPath) is { } id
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
        && unit.Source.Model.AreOwnFilters(session.EnabledFilters)
        && (id is not string || RowReader.MayReadDirectly(session))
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

        using var unflushed = ((IEventSource)context.Session).SuspendAutoFlush();
        var arguments = new QueryArguments(context.Session, [id]) { AskedId = id as string };
        var (rows, _, _) = await _query!
            .PlanFor(arguments)
            .ReadAsync<TEntity>(context, arguments, QueryOptions.None)
            .ConfigureAwait(false);
        return rows.Count == 0 ? null : rows[0];
    }
}
