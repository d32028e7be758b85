using System.Collections;
using System.Data;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Persister.Entity;
using NHibernate.SqlCommand;
using NHibernate.Type;
using OrmPatterns.NH.Connections;
using OrmPatterns.NH.Databases;
using OrmPatterns.NH.Lifecycle;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.UnitsOfWork;

namespace OrmPatterns.NH.Bulk;

/// <summary>Inserts entities in batches, past the session, in the database's fastest way.</summary>
internal sealed class BulkInsert(UnitOfWork unit, EntityModel entity, CancellationToken cancellationToken)
{
    private const int BatchSize = 5000;

    private readonly ISessionImplementor _session = unit.Session.GetSessionImplementation();
    private readonly Dictionary<Type, Target> _targets = [];
    private readonly BulkObservers _observers = unit.Source.Model.Part<BulkObservers>();
    private Target? _last;

    public async Task<long> RunAsync(IAsyncEnumerable<object> entities, IProgress<long>? progress)
    {
        await unit.Session.FlushAsync(cancellationToken).ConfigureAwait(false);
        var count = 0L;
        try
        {
            await foreach (var item in entities.WithCancellation(cancellationToken).ConfigureAwait(false))
            {
                await AddAsync(item ?? throw new ArgumentException($"Entity {count} of those to insert is null.", nameof(entities))).ConfigureAwait(false);
                if (++count % BatchSize == 0)
                {
                    await SendAsync().ConfigureAwait(false);
                    progress?.Report(count);
                }
            }

            await SendAsync().ConfigureAwait(false);
            await _observers.FinishedAsync(QueryContext.Of(unit.Session, cancellationToken), entity.Type).ConfigureAwait(false);
        }
        catch (Exception failure) when (count > 0)
        {
            // A caller that catches this must not commit the first part.
            unit.Connection.Lease.Fail(failure);
            throw;
        }

        if (count % BatchSize != 0)
        {
            progress?.Report(count);
        }

        new StaleObjects(
            QueryContext.Of(unit.Session, cancellationToken), _targets.Values.SelectMany(target => target.Persister.QuerySpaces).ToHashSet()).Forget([]);
        return count;
    }

    /// <summary>The member, if any, whose value only a cascade would save.</summary>
    private static string? Unsaved(string[] names, IType[] types, object?[] values)
    {
        for (var i = 0; i < types.Length; i++)
        {
            var name = (types[i], values[i]) switch
            {
                (CollectionType, IEnumerable items) when items.Cast<object>().Any() => names[i],
                (OneToOneType { IsNullable: true }, not null) => names[i],
                (ComponentType parts, { } value) => Unsaved(parts.PropertyNames, parts.Subtypes, parts.GetPropertyValues(value)),
                _ => null,
            };
            if (name is not null)
            {
                return name;
            }
        }

        return null;
    }

    private async ValueTask AddAsync(object item)
    {
        if (!_targets.TryGetValue(item.GetType(), out var target))
        {
            _targets[item.GetType()] = target = TargetOf(item);
        }

        // An entity may refer to one of another subclass that came before it.
        if (target != _last && (target.RefersToItsKind || target.Buffers.Length == 0))
        {
            await SendAsync().ConfigureAwait(false);
        }

        _last = target;
        var persister = target.Persister;
        var id = persister.IsIdentifierAssignedByInsert
            ? null
            : await persister.IdentifierGenerator.GenerateAsync(_session, item, cancellationToken).ConfigureAwait(false);
        if (id is not null && persister.HasIdentifierProperty)
        {
            persister.SetIdentifier(item, id);
        }

        var context = new HookContext((IEventSource)_session, persister, item, IsBulk: true);
        foreach (var hook in target.Hooks)
        {
            hook.BeforeInsert(context);
        }

        var values = persister.GetPropertyValues(item);
        if (Unsaved(persister.PropertyNames, persister.PropertyTypes, values) is { } member)
        {
            throw new ArgumentException(
                $"{Names.Short(persister.EntityName)}.{member} is not empty, and InsertAllAsync cascades to nothing. Insert those separately, or use AddAsync.");
        }

        if (persister.IsVersioned && Versioning.SeedVersion(
            values, persister.VersionProperty, persister.VersionType, persister.IsUnsavedVersion(values[persister.VersionProperty]), _session))
        {
            persister.SetPropertyValue(item, persister.VersionProperty, values[persister.VersionProperty]);
        }

        _observers.ForEach(observer => observer.Inserting(_session, persister, id, values));
        if (target.Buffers.Length == 0)
        {
            await (id is null ? InsertForIdAsync() : persister.InsertAsync(id, values, item, _session, cancellationToken)).ConfigureAwait(false);
        }

        foreach (var (table, command, rows) in target.Buffers)
        {
            if (table.Bind(command, id, values, _session))
            {
                rows.Add(await unit.Connection.Runner.BindAsync(command, async: true, cancellationToken).ConfigureAwait(false));
            }
        }

        async Task InsertForIdAsync()
        {
            var made = await persister.InsertAsync(values, item, _session, cancellationToken).ConfigureAwait(false);
            persister.SetIdentifier(item, made);
            Array.ForEach(target.Hooks, hook => hook.AfterInsert(context, made, values));
        }
    }

    private Target TargetOf(object item)
    {
        var model = EntityModel.Of(entity.Factory, item.GetType());
        var hooks = Array.FindAll(EntityHooks.Of(unit.Source.Model).For(model.Persister), hook => hook.RunsInBulk);
        var tables = model.Persister.IsIdentifierAssignedByInsert && Array.Exists(hooks, hook => hook.NeedsGeneratedId)
            ? []
            : model.Keep((unit.Source.Model, "insert"), static (of, key) => InsertTable.Of(key.Model, of.Persister));
        var refersToItsKind = model.Persister.PropertyTypes.OfType<EntityType>()
            .Any(reference => entity.Factory.GetEntityPersister(reference.GetAssociatedEntityName()).RootEntityName == model.Persister.RootEntityName);
        return new Target(model.Persister, hooks, refersToItsKind, Array.ConvertAll(tables, table =>
        {
            var sql = $"insert into {table.Name} ({string.Join(", ", table.Columns)}) values ({string.Join(", ", table.Columns.Select(_ => "?"))})";
            var command = entity.Factory.ConnectionProvider.Driver.GenerateCommand(CommandType.Text, SqlString.Parse(sql), [.. table.Types]);
            command.Connection = unit.Connection;
            return (table, (ManagedCommand)command, new List<Request>());
        }));
    }

    private async Task SendAsync()
    {
        await _session.Batcher.ExecuteBatchAsync(cancellationToken).ConfigureAwait(false);
        foreach (var (table, command, rows) in _targets.Values.SelectMany(target => target.Buffers).Where(buffer => buffer.Rows.Count > 0))
        {
            await unit.Connection.Runner.InsertAllAsync(command, table.Name, table.Columns, rows, cancellationToken).ConfigureAwait(false);
            rows.Clear();
        }
    }

    private sealed record Target(
        AbstractEntityPersister Persister, EntityHook[] Hooks, bool RefersToItsKind, (InsertTable Table, ManagedCommand Command, List<Request> Rows)[] Buffers);
}
