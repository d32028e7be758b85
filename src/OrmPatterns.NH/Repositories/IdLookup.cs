using NHibernate.Engine;
using NHibernate.Event;
using OrmPatterns.NH.Diagnostics.Capturing;
using OrmPatterns.NH.Features.Lifecycle;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.UnitsOfWork;

namespace OrmPatterns.NH.Repositories;

/// <summary>
/// Finds an entity by its id with a compiled query. With a filter on, NHibernate would build its loader anew for each
/// id.
/// </summary>
internal sealed class IdLookup
{
    private readonly EntityModel _entity;
    private readonly CompiledQuery? _query;

    public IdLookup(EntityModel entity)
    {
        _entity = entity;
        var persister = entity.Persister;

        var loadsAlone = EntityReader.LoadsAlone(QueryCatalog.Of(entity.Factory).Entity(persister.EntityName));
        if (!loadsAlone || entity.Factory.GetImplementors(persister.EntityName).Length != 1)
        {
            return;
        }

        var hasPlainId =
            persister.HasIdentifierProperty
            && ColumnTemplate.TypesOf(persister.IdentifierType, entity.Factory).All(OwnerKeys.IsExact)
            && !KeyReferences.HasReferences(persister);
        if (hasPlainId && entity.TryPath(EntityModel.IdPath) is { } id)
        {
            var byId = QueryCalls.Where(entity.Root, row =>
                QueryMarkers.Call(nameof(QueryMarkers.AreEqual), id.On(row), CompiledQuery.Argument(0, id.ValueType))
            );
            _query = new CompiledQuery(entity.Factory, byId);
        }
    }

    /// <summary>
    /// Starts the look-up, or returns null where only NHibernate's own load is right. That load calls the application's
    /// listeners, and ignores the filters that the application has defined with NHibernate.
    /// </summary>
    public Task<TEntity?>? TryFindAsync<TEntity>(UnitOfWork unit, object id, CancellationToken cancellationToken)
        where TEntity : class
    {
        if (_query is null)
        {
            return null;
        }

        var session = unit.Session.GetSessionImplementation();
        if (
            !LoadWatcher.HasOnlyTheDefault(session.Listeners)
            || !unit.Source.Model.AreOwnFilters(session.EnabledFilters)
        )
        {
            return null;
        }

        // Only the direct reader gives the entity the id that was asked for, which may differ in case from the stored one.
        if (id is string && !RowReader.MayReadDirectly(session))
        {
            return null;
        }

        return FindAsync<TEntity>(unit, id, cancellationToken);
    }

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
