using NHibernate;
using NHibernate.Event;
using NHibernate.Id;
using NHibernate.Persister.Entity;
using OrmPatterns.NH.Features.Filters;
using OrmPatterns.NH.Features.Keys;
using OrmPatterns.NH.Features.Lifecycle;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Bulk;

/// <summary>The rows of one class that wait for their upsert statement.</summary>
internal sealed class UpsertBatch
{
    private readonly QueryContext _context;

    private readonly EntityModel _entity;
    private readonly UpsertPlan _plan;
    private readonly InsertTable _table;
    private readonly ManagedCommand _command;
    private readonly EntityHook[] _hooks;
    private readonly BulkObservers _observers;
    private readonly KeyParts[] _matchParts;
    private readonly List<Request> _rows = [];
    private readonly List<object?[]> _keys = [];
    private readonly bool _hasId;

    /// <param name="context">The call.</param>
    /// <param name="model">The mappings.</param>
    /// <param name="entity">The class.</param>
    /// <param name="plan">How its rows are matched.</param>
    /// <param name="hasId">False for rows that get their id from an identity column.</param>
    public UpsertBatch(QueryContext context, MappingModel model, EntityModel entity, UpsertPlan plan, bool hasId)
    {
        _context = context;

        _entity = entity;
        _plan = plan;
        _hasId = hasId;
        _observers = model.Feature<BulkObservers>();
        _hooks = Array.FindAll(EntityHooks.Of(model).For(entity.Persister), hook =>
            hook.RunsInBulk || hook.StampedMember is not null
        );
        _matchParts = Array.ConvertAll(plan.Match, member => new KeyParts(member.Type, entity.Factory));
        _table = InsertTable.Of(model, entity.Persister, hasId)[0];
        if (!hasId && Array.Exists(_hooks, hook => hook.NeedsGeneratedId))
        {
            throw new MappingException(
                $"{entity.Name} has a member that is made from its generated id, which an upsert does not learn. Use SaveAsync for each entity."
            );
        }

        var values = string.Join(", ", _table.Columns.Select(_ => "?"));
        _command = plan.ConflictClause(context.Session)
            .CommandAfter(
                $"INSERT INTO {_table.Name} ({string.Join(", ", _table.Columns)}) VALUES ({values})",
                _table.Types
            );
    }

    public bool IsEmpty => _rows.Count == 0;

    private AbstractEntityPersister Persister => _entity.Persister;

    /// <summary>Whether the application makes the ids, so that one without a row is new rather than deleted.</summary>
    private bool HasOwnIds =>
        Persister.IdentifierGenerator is Assigned or ReservingGenerator
        || !TypeMappings.IsInteger(_entity.IdParts.Types[0]);

    public bool SendsIdOf(object item) => !Persister.IsIdentifierAssignedByInsert || (_plan.MatchesId && !IsNew(item));

    /// <summary>The entity's row, and the key that it is matched by. That is null for a row whose id is still to be generated.</summary>
    public async ValueTask<(Request Row, object?[]? Key)> BindAsync(object item)
    {
        var session = _context.Session;
        var context = new HookContext((IEventSource)session, Persister, item, IsBulk: true);
        var givenId = Persister.GetIdentifier(item);
        var getsId = _hasId && Persister.IdentifierGenerator is not Assigned && (!_plan.MatchesId || IsNew(item));
        if (getsId)
        {
            Persister.SetIdentifier(
                item,
                await Persister
                    .IdentifierGenerator.GenerateAsync(session, item, _context.CancellationToken)
                    .ConfigureAwait(false)
            );
        }

        foreach (var hook in _hooks)
        {
            hook.BeforeInsert(context);
        }

        var id = _hasId ? Persister.GetIdentifier(item) : null;
        var values = BulkRows.ValuesOf(item, _entity.Persister, session, "UpsertAllAsync");
        if (_plan.HasTimeVersion)
        {
            values[Persister.VersionProperty] = Persister.VersionType.Seed(session);
        }

        foreach (var observer in _observers)
        {
            observer.Inserting(session, Persister, id, values);
        }

        _table.Bind(_command, id, values, session);
        var row = BulkRows.CopyByteArrays(
            await _command.Runner.BindAsync(_command, async: true, _context.CancellationToken).ConfigureAwait(false)
        );
        if (_plan.MatchesId)
        {
            return (row, getsId || !_hasId ? null : _entity.IdParts.Split(id!));
        }

        // A row that exists keeps its own id, so the generated one must not stay on the entity.
        if (getsId)
        {
            Persister.SetIdentifier(item, givenId);
        }

        return (row, MatchKeyOf(item));
    }

    public void Add(Request row, object?[]? key)
    {
        _rows.Add(row);
        if (key is not null)
        {
            _keys.Add(key);
        }
    }

    public async ValueTask SendAsync()
    {
        await BeforeChangeAsync().ConfigureAwait(false);
        SessionSql.Show(_command, _context.Session);
        var counts = await _command
            .Runner.ExecuteAsync(_command, [.. _rows], async: true, _context.CancellationToken)
            .ConfigureAwait(false);
        if (counts.Sum() != _rows.Count)
        {
            Exception refusal =
                _context.Session.EnabledFilters.Count > 0 || Persister.IsInherited || Persister.HasSubclasses
                    ? HiddenRowException.Upserted(_entity.Name)
                    : DatabaseException.RowsSkipped(Persister.TableName);
            _context.Connection.Lease.Fail(refusal);
            throw refusal;
        }

        _rows.Clear();
        _keys.Clear();
    }

    private bool IsNew(object item)
    {
        var id = Persister.GetIdentifier(item);
        return Persister.IdentifierGenerator is ReservingGenerator generator
            ? generator.IsUnset(id)
            : Persister.EntityMetamodel.IdentifierProperty.UnsavedValue.IsUnsaved(id) == true;
    }

    private object?[] MatchKeyOf(object item)
    {
        if (_plan.DeletionMark is { } mark && SoftDeleteFilter.IsMark(mark.Get(item)))
        {
            throw new ValueRefusedException(
                mark.Name,
                "marks the entity as deleted, and a unique key counts only live rows. Match by id, or delete the row."
            );
        }

        var key = new List<object?>(_matchParts.Length);
        foreach (var (i, member) in _plan.Match.Index())
        {
            var value = member.Get(item)
                ?? throw new ValueRefusedException(member.Name, "is null, which matches no row. Give it a value.");
            key.AddRange(_matchParts[i].Split(value));
        }

        return [.. key];
    }

    /// <summary>Finds the rows that exist, where a keyword index or a generated id needs that.</summary>
    private async ValueTask BeforeChangeAsync()
    {
        var mustExist = _plan.MatchesId && !HasOwnIds;
        if (_keys.Count == 0 || (!mustExist && !_observers.Exists(observer => observer.NeedsChangedKeys)))
        {
            return;
        }

        var leaves = _plan.MatchesId
            ? _entity.Id.Leaves
            : [.. _plan.Match.SelectMany(member => _entity.Path(member.Path).Leaves)];
        var query = _entity.GetOrAdd((nameof(UpsertBatch), string.Join(',', leaves)), (entity, _) =>
        {
            var keys = CompiledQuery.Argument(0, typeof(List<object[]>));
            var matching = QueryCalls.Where(entity.Root, row =>
                QueryMarkers.HasKeyIn(keys, leaves.Select(leaf => leaf.On(row)))
            );
            return new CompiledQuery(
                entity.Factory,
                QueryCalls.Select(matching, row => QueryCalls.Row(entity.Id.Leaves.Select(leaf => leaf.On(row))))
            );
        });
        var existing = await query.ListAsync<object?[]>(_context, QueryOptions.None, [_keys]).ConfigureAwait(false);

        // Inserting a generated id again would undo a delete, and could take an id that the generator has yet to give out.
        if (mustExist && existing.Count < _keys.Count)
        {
            throw new VersionConflictException(Persister.EntityName, id: null);
        }

        await _observers.ChangingAsync(_context, Persister.RootEntityName, existing).ConfigureAwait(false);
    }
}
