using System.Data.Common;
using NHibernate;
using NHibernate.Criterion;
using OrmPatterns.NH.Features.Filters;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.Providers;
using Expression = NHibernate.Criterion.Expression;

namespace OrmPatterns.NH.Features.Bulk;

/// <summary>Deletes by key: finds the keys of all that is owned, and then sends one statement for each table.</summary>
internal sealed class BulkDelete(QueryContext context, MappingModel model, EntityModel entity)
{
    private readonly DeletePlan _plan = entity.GetOrAdd(model, static (entityModel, mappings) =>
        new DeletePlan(mappings, entityModel.Persister.EntityName)
    );
    private readonly Dictionary<string, HashSet<object?[]>> _keys = [];

    private ISession Session => (ISession)context.Session;

    private string Root => entity.Persister.RootEntityName;

    /// <summary>Deletes or marks the entities with all that they own, and returns their number.</summary>
    /// <param name="keys">Distinct keys.</param>
    /// <param name="areVisible">Whether a query has shown that each is an entity of this class which no filter hides.</param>
    public async ValueTask<int> RunAsync(List<object?[]> keys, bool areVisible)
    {
        await context.DoAsync(Session.Flush, Session.FlushAsync).ConfigureAwait(false);
        var persister = entity.Persister;
        var ownsItsKind = _plan
            .Cascades.Values.SelectMany(cascades => cascades)
            .Any(cascade => Model(cascade.Target).Persister.RootEntityName == Root);
        var mayBeHidden =
            persister.IsInherited || persister.FilterFragment("any_", context.Session.EnabledFilters).Length > 0;
        if (!areVisible && keys.Count > 0 && (ownsItsKind || mayBeHidden))
        {
            var visible = WithKeys(
                Session,
                entity,
                persister.ToIdentifierColumns("this_"),
                entity.IdParts.ListOf(keys)
            );
            keys = await SelectAsync(visible, Projections.Id(), entity).ConfigureAwait(false);
        }

        if (keys.Count > 0 && NeedsEntities())
        {
            return await DeleteEachAsync(keys).ConfigureAwait(false);
        }

        await GatherOwnedKeysAsync(keys).ConfigureAwait(false);
        var observers = model.Feature<BulkObservers>();
        foreach (var (name, gone) in _keys)
        {
            await observers.ChangingAsync(context, name, gone).ConfigureAwait(false);
        }

        var count = IsMarked(Root)
            ? await MarkAsync(observers).ConfigureAwait(false)
            : await DeleteAsync(observers).ConfigureAwait(false);
        return ownsItsKind ? keys.Count : count;
    }

    private static ICriteria WithKeys(ISession session, EntityModel from, string[] columns, KeyList keys) =>
        session
            .CreateCriteria(from.Persister.EntityName)
            .Add(
                Expression.Sql(
                    $"{SqlFunctions.InKeyList}(?, {string.Join(", ", columns)})",
                    keys,
                    KeyList.ParameterType
                )
            )
            .SetFlushMode(FlushMode.Manual);

    private EntityModel Model(string name) => EntityModel.Find(entity.Factory, name)!;

    private bool IsMarked(string root) =>
        SoftDeleteFilter.Marking(model, context.Session, Model(root).Type) is not null;

    /// <summary>
    /// Whether the entities must be loaded and deleted one by one. That is so if the owner goes while some of its
    /// children stay: marked ones, or those of other tenants.
    /// </summary>
    private bool NeedsEntities()
    {
        var tenancy = model.Filters.OfType<TenantFilter>().SingleOrDefault(filter => filter.IsEnabled(Session));
        return !IsMarked(Root) && _plan.Cascades.Keys.Any(root => IsMarked(root) || IsSharedByTenants(root));

        bool IsSharedByTenants(string root) =>
            tenancy is not null
            && tenancy.MemberOf(Model(root).Persister) is null
            && tenancy
                .Roles.Select(entity.Factory.GetCollectionPersister)
                .Any(role => !role.IsInverse && role.OwnerEntityPersister.RootEntityName == root);
    }

    private async ValueTask<int> DeleteEachAsync(List<object?[]> keys)
    {
        var query = entity.GetOrAdd(typeof(BulkDelete), static (entityModel, _) =>
            new CompiledQuery(entityModel.Factory, CompiledQuery.ByIds(entityModel))
        );
        var found = await query.ListAsync<object>(context, QueryOptions.None, [keys]).ConfigureAwait(false);
        foreach (var loaded in found)
        {
            await context.DeleteAsync(loaded).ConfigureAwait(false);
        }

        await context.DoAsync(Session.Flush, Session.FlushAsync).ConfigureAwait(false);
        return found.Count;
    }

    private async ValueTask<int> MarkAsync(BulkObservers observers)
    {
        var now = model.Time.GetUtcNow();
        var count = 0;
        foreach (var (root, keys) in _keys)
        {
            var rows = await BulkMarks.MarkAsync(context, model, Model(root), keys, now).ConfigureAwait(false);
            if (root == Root)
            {
                count += rows;
            }
        }

        await observers.FinishedAsync(context).ConfigureAwait(false);
        var tables = _keys.Keys.Where(IsMarked).SelectMany(root => Model(root).Persister.QuerySpaces).ToHashSet();
        await new StaleObjects(context, tables).ReloadAsync().ConfigureAwait(false);
        return count;
    }

    private async ValueTask<int> DeleteAsync(BulkObservers observers)
    {
        var tenancy = model.Filters.OfType<TenantFilter>().SingleOrDefault();
        var steps = _plan.Steps.FindAll(step => _keys.ContainsKey(step.Root));
        var count = 0;
        foreach (var step in steps)
        {
            var owner = Model(step.Root);
            var tenant =
                step.Counts && tenancy is not null ? tenancy.ConditionOn(owner.Persister, context.Session) : ("", []);
            var rows = await context
                .ExecuteAsync(
                    step.Sql + tenant.Sql,
                    [(KeyList.ParameterType, owner.IdParts.ListOf(_keys[step.Root])), .. tenant.Values]
                )
                .ConfigureAwait(false);
            if (step.Counts && step.Root == Root)
            {
                count += rows;
            }
        }

        await observers.FinishedAsync(context).ConfigureAwait(false);
        if (steps.Count > 0)
        {
            new StaleObjects(context, steps.Select(step => step.Table).ToHashSet()).ForgetDeleted(_keys);
        }

        return count;
    }

    /// <summary>Owned rows go with their owner also where a filter hides them, so they are sought in a session without filters.</summary>
    private async ValueTask GatherOwnedKeysAsync(List<object?[]> keys)
    {
        using var session = _plan.Cascades[Root].Count == 0 ? null : FilterValues.OpenUnfiltered(Session);
        var waiting = new Queue<(string Root, List<object?[]> Keys)>([(Root, keys)]);
        while (waiting.TryDequeue(out var next))
        {
            var gathered = _keys.GetValueOrDefault(next.Root) ?? new HashSet<object?[]>(KeyParts.Comparer);
            var added = next.Keys.FindAll(gathered.Add);
            if (added.Count == 0)
            {
                continue;
            }

            _keys[next.Root] = gathered;
            foreach (var cascade in _plan.Cascades[next.Root])
            {
                var owner = Model(cascade.Owner);
                var target = Model(cascade.Target);
                var owners = owner.IdParts.ListOf(added);
                var query = cascade.IsBackwards
                    ? WithKeys(session!, target, target.Persister.ToColumns("this_", cascade.Path), owners)
                    : WithKeys(session!, owner, owner.Persister.ToIdentifierColumns("this_"), owners)
                        .CreateAlias(cascade.Path, "owned");
                IProjection id = cascade.IsBackwards ? Projections.Id() : Projections.Property("owned.id");
                var owned = await SelectAsync(query, id, target).ConfigureAwait(false);
                waiting.Enqueue((target.Persister.RootEntityName, owned));
            }
        }
    }

    /// <summary>
    /// Runs a query for ids. It reads the columns itself, since NHibernate would load the entities that a composite id
    /// refers to.
    /// </summary>
    private ValueTask<List<object?[]>> SelectAsync(ICriteria query, IProjection id, EntityModel entityModel)
    {
        var keys = new List<object?[]>();
        query.SetProjection(id);
        return context.WithInterceptorAsync(ReadKeysAsync, async () =>
        {
            await context.DoAsync(() => query.List(), query.ListAsync).ConfigureAwait(false);
            return keys;
        });

        async ValueTask<DbDataReader> ReadKeysAsync(ManagedCommand command)
        {
            using var rows = await context.QueryAsync(command, command.CommandText).ConfigureAwait(false);
            var names = Enumerable.Range(0, rows.FieldCount).Select(rows.GetName).ToArray();
            while (await context.ReadAsync(rows).ConfigureAwait(false))
            {
                keys.Add([
                    .. entityModel.IdParts.Types.Select(
                        (type, i) => type.NullSafeGet(rows, names[i], context.Session, owner: null)
                    ),
                ]);
            }

            return TextRowSource.NoRows();
        }
    }
}
