using System.Data;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Persister.Entity;
using NHibernate.SqlCommand;
using NHibernate.Type;
using OrmPatterns.NH.Features.Associations;
using OrmPatterns.NH.Features.Lifecycle;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Sessions.UnitsOfWork;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.Bulk;

/// <summary>Inserts entities in batches, past the session, in the database's fastest way.</summary>
internal sealed class BulkInsert(UnitOfWork unit, EntityModel entity, CancellationToken cancellationToken)
{
    private const int BatchSize = 5000;

    private readonly ISessionImplementor _session = unit.Session.GetSessionImplementation();
    private readonly Dictionary<Type, Target> _targets = [];
    private readonly BulkObservers _observers = unit.Source.Model.Feature<BulkObservers>();
    private Target? _lastTarget;

    public async Task<long> RunAsync(IAsyncEnumerable<object> entities, IProgress<long>? progress)
    {
        await unit.Session.FlushAsync(cancellationToken).ConfigureAwait(false);
        var count = 0L;
        try
        {
            await foreach (var item in entities.WithCancellation(cancellationToken).ConfigureAwait(false))
            {
                // A full batch waits for the next entity, so that the last one is known to be the last.
                if (count > 0 && count % BatchSize == 0)
                {
                    await SendAsync(expectsMore: true).ConfigureAwait(false);
                    progress?.Report(count);
                }

                if (item is null)
                {
                    throw new ArgumentException($"Entity {count} of those to insert is null.", nameof(entities));
                }

                await AddAsync(item).ConfigureAwait(false);
                count++;
            }

            await SendAsync().ConfigureAwait(false);
            await _observers
                .FinishedAsync(QueryContext.Of(unit.Session, cancellationToken), entity.Type)
                .ConfigureAwait(false);
        }
        catch (Exception failure) when (count > 0)
        {
            // A caller that catches this must not commit the first part.
            unit.Connection.Lease.Fail(failure);
            throw;
        }

        if (count > 0)
        {
            progress?.Report(count);
        }

        var tables = _targets.Values.SelectMany(target => target.Persister.QuerySpaces).ToHashSet();
        new StaleObjects(QueryContext.Of(unit.Session, cancellationToken), tables).Forget([]);
        return count;
    }

    private async ValueTask AddAsync(object item)
    {
        if (!_targets.TryGetValue(item.GetType(), out var target))
        {
            target = TargetOf(item);
            _targets[item.GetType()] = target;
        }

        // An entity may refer to one of another subclass that came before it.
        if (target != _lastTarget && (target.RefersToItsKind || target.Buffers.Length == 0))
        {
            await SendAsync().ConfigureAwait(false);
        }

        _lastTarget = target;
        UnsavedChildren.Forget(unit.Connection, item);
        var persister = target.Persister;
        var isAssigned = persister.IdentifierGenerator is NHibernate.Id.Assigned;
        object? id = null;
        if (!persister.IsIdentifierAssignedByInsert)
        {
            id = isAssigned ? persister.GetIdentifier(item) : null;
            id ??= await persister
                .IdentifierGenerator.GenerateAsync(_session, item, cancellationToken)
                .ConfigureAwait(false);
        }

        if (id is not null && !isAssigned && persister.HasIdentifierProperty)
        {
            persister.SetIdentifier(item, id);
        }

        var context = new HookContext((IEventSource)_session, persister, item, IsBulk: true);
        foreach (var hook in target.Hooks)
        {
            hook.BeforeInsert(context);
        }

        var values = BulkRows.ValuesOf(item, persister, _session, "InsertAllAsync");
        foreach (var observer in _observers)
        {
            observer.Inserting(_session, persister, id, values);
        }

        if (target.Buffers.Length == 0)
        {
            var insert = id is null
                ? InsertForIdAsync(context, values, target.Hooks)
                : persister.InsertAsync(id, values, item, _session, cancellationToken);
            await insert.ConfigureAwait(false);
        }

        foreach (var (table, command, rows) in target.Buffers)
        {
            if (table.Bind(command, id, values, _session))
            {
                var row = await unit
                    .Connection.Runner.BindAsync(command, async: true, cancellationToken)
                    .ConfigureAwait(false);
                rows.Add(BulkRows.CopyByteArrays(row));
            }
        }
    }

    /// <summary>Inserts one entity by itself, to learn the id that the database gives it.</summary>
    private async Task InsertForIdAsync(HookContext context, object?[] values, EntityHook[] hooks)
    {
        var id = await context
            .Persister.InsertAsync(values, context.Entity, _session, cancellationToken)
            .ConfigureAwait(false);
        context.Persister.SetIdentifier(context.Entity, id);
        Array.ForEach(hooks, hook => hook.AfterInsert(context, id, values));
    }

    private Target TargetOf(object item)
    {
        var model = EntityModel.Of(entity.Factory, item.GetType());
        var hooks = Array.FindAll(EntityHooks.Of(unit.Source.Model).For(model.Persister), hook => hook.RunsInBulk);
        var tables =
            model.Persister.IsIdentifierAssignedByInsert && Array.Exists(hooks, hook => hook.NeedsGeneratedId)
                ? []
                : model.GetOrAdd((unit.Source.Model, "insert"), static (entityModel, key) =>
                    InsertTable.Of(key.Model, entityModel.Persister)
                );
        var refersToItsKind = model
            .Persister.PropertyTypes.OfType<EntityType>()
            .Any(reference =>
                entity.Factory.GetEntityPersister(reference.GetAssociatedEntityName()).RootEntityName
                == model.Persister.RootEntityName
            );
        return new Target(model.Persister, hooks, refersToItsKind, Array.ConvertAll(tables, CreateBuffer));
    }

    private TableBuffer CreateBuffer(InsertTable table)
    {
        var columns = string.Join(", ", table.Columns);
        var placeholders = string.Join(", ", table.Columns.Select(_ => "?"));
        var sql = SqlString.Parse($"insert into {table.Name} ({columns}) values ({placeholders})");
        var command = entity.Factory.ConnectionProvider.Driver.GenerateCommand(CommandType.Text, sql, [.. table.Types]);
        command.Connection = unit.Connection;
        return new TableBuffer(table, (ManagedCommand)command, []);
    }

    private async Task SendAsync(bool expectsMore = false)
    {
        await _session.Batcher.ExecuteBatchAsync(cancellationToken).ConfigureAwait(false);
        var buffers = _targets.Values.SelectMany(target => target.Buffers);
        foreach (var (table, command, rows) in buffers.Where(buffer => buffer.Rows.Count > 0))
        {
            SessionSql.Show(command, _session);
            await unit
                .Connection.Runner.InsertAllAsync(
                    command,
                    table.Name,
                    table.Columns,
                    rows,
                    expectsMore,
                    cancellationToken
                )
                .ConfigureAwait(false);
            rows.Clear();
        }
    }

    /// <summary>The rows that wait to be sent to one table.</summary>
    private readonly record struct TableBuffer(InsertTable Table, ManagedCommand Command, List<Request> Rows);

    /// <summary>How one class is inserted. Without buffers, its persister inserts each entity.</summary>
    private sealed record Target(
        AbstractEntityPersister Persister,
        EntityHook[] Hooks,
        bool RefersToItsKind,
        TableBuffer[] Buffers
    );
}
