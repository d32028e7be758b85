using NHibernate;
using NHibernate.Criterion;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.UnitsOfWork;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Bulk;

/// <summary>Deletes by key: finds the keys of all that is owned, and then sends one statement for each table.</summary>
internal sealed class BulkDelete(UnitOfWork unit, EntityModel entity, CancellationToken cancellationToken)
{
    private readonly QueryContext _context = QueryContext.Of(unit.Session, cancellationToken);
    private readonly DeletePlan _plan = entity.Keep(unit.Source.Model, static (model, mappings) =>
        new DeletePlan(mappings, model.Persister.EntityName)
    );
    private readonly Dictionary<string, HashSet<object?[]>> _keys = [];

    /// <param name="keys">Distinct keys.</param>
    /// <param name="areVisible">Whether a query has shown that each is an entity of this class which no filter hides.</param>
    public async Task<int> RunAsync(List<object?[]> keys, bool areVisible)
    {
        await unit.Session.FlushAsync(cancellationToken).ConfigureAwait(false);
        var (persister, root) = (entity.Persister, entity.Persister.RootEntityName);
        var ownsItsKind = _plan
            .Cascades.Values.SelectMany(cascades => cascades)
            .Any(cascade => Model(cascade.Target).Persister.RootEntityName == root);
        if (
            !areVisible
            && keys.Count > 0
            && (
                ownsItsKind
                || persister.IsInherited
                || persister.FilterFragment("any_", _context.Session.EnabledFilters).Length > 0
            )
        )
        {
            var visible = WithKeys(unit.Session, entity, persister.ToIdentifierColumns("this_"), keys);
            keys = await SelectAsync(visible, Projections.Id(), entity).ConfigureAwait(false);
        }

        await GatherAsync(root, keys).ConfigureAwait(false);
        var (count, observers) = (0, unit.Source.Model.Part<BulkObservers>());
        foreach (var (name, gone) in _keys)
        {
            await observers.ChangingAsync(_context, name, gone).ConfigureAwait(false);
        }

        var steps = _plan.Steps.FindAll(step => _keys.ContainsKey(step.Root));
        foreach (var step in steps)
        {
            var rows = await _context
                .ExecuteAsync(step.Sql, (KeyList.ParameterType, Model(step.Root).IdParts.ListOf(_keys[step.Root])))
                .ConfigureAwait(false);
            count += step.Counts && step.Root == root ? rows : 0;
        }

        await observers.FinishedAsync(_context).ConfigureAwait(false);
        if (steps.Count > 0)
        {
            new StaleObjects(_context, steps.Select(step => step.Table).ToHashSet()).ForgetDeleted(_keys);
        }

        return ownsItsKind ? keys.Count : count;
    }

    private static ICriteria WithKeys(ISession session, EntityModel from, string[] columns, KeyList keys) =>
        session
            .CreateCriteria(from.Persister.EntityName)
            .Add(
                Expression.Sql($"{SqlFunctions.InKeySet}(?, {string.Join(", ", columns)})", keys, KeyList.ParameterType)
            )
            .SetFlushMode(FlushMode.Manual);

    private static ICriteria WithKeys(ISession session, EntityModel from, string[] columns, List<object?[]> keys) =>
        WithKeys(session, from, columns, from.IdParts.ListOf(keys));

    private EntityModel Model(string name) => EntityModel.Find(entity.Factory, name)!;

    /// <summary>Owned rows go with their owner also where a filter hides them, so they are sought in a session without filters.</summary>
    private async Task GatherAsync(string root, List<object?[]> keys)
    {
        using var session = _plan.Cascades[root].Count == 0 ? null : FilterValues.OpenUnfiltered(unit.Session);
        var waiting = new Queue<(string Root, List<object?[]> Keys)>([(root, keys)]);
        while (waiting.TryDequeue(out var next))
        {
            var known = _keys.GetValueOrDefault(next.Root) ?? new HashSet<object?[]>(KeyParts.Comparer);
            if (next.Keys.FindAll(known.Add) is not [_, ..] added)
            {
                continue;
            }

            _keys[next.Root] = known;
            foreach (var cascade in _plan.Cascades[next.Root])
            {
                var (owner, target) = (Model(cascade.Owner), Model(cascade.Target));
                var query = cascade.IsBackwards
                    ? WithKeys(
                        session!,
                        target,
                        target.Persister.ToColumns("this_", cascade.Path),
                        owner.IdParts.ListOf(added)
                    )
                    : WithKeys(session!, owner, owner.Persister.ToIdentifierColumns("this_"), added)
                        .CreateAlias(cascade.Path, "owned");
                var owned = await SelectAsync(
                        query,
                        cascade.IsBackwards ? Projections.Id() : Projections.Property("owned.id"),
                        target
                    )
                    .ConfigureAwait(false);
                waiting.Enqueue((target.Persister.RootEntityName, owned));
            }
        }
    }

    /// <summary>Reads the columns itself, since NHibernate would make entities of some ids.</summary>
    private async Task<List<object?[]>> SelectAsync(ICriteria query, IProjection id, EntityModel of)
    {
        var keys = new List<object?[]>();
        _context.Connection.Runner.Detour = async command =>
        {
            using var rows = await _context.QueryAsync(command, command.CommandText).ConfigureAwait(false);
            var names = Enumerable.Range(0, rows.FieldCount).Select(rows.GetName).ToArray();
            while (await rows.ReadAsync(cancellationToken).ConfigureAwait(false))
            {
                keys.Add([
                    .. of.IdParts.Types.Select(
                        (type, i) => type.NullSafeGet(rows, names[i], _context.Session, owner: null)
                    ),
                ]);
            }

            return WrittenRows.NoRows();
        };
        try
        {
            await query.SetProjection(id).ListAsync(cancellationToken).ConfigureAwait(false);
            return keys;
        }
        finally
        {
            _context.Connection.Runner.Detour = null;
        }
    }
}
