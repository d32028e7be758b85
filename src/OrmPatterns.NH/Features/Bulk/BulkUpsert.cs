using OrmPatterns.NH.Features.Associations;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.UnitsOfWork;

namespace OrmPatterns.NH.Features.Bulk;

/// <summary>Inserts entities, or updates the rows that have their keys, in batches and past the session.</summary>
internal sealed class BulkUpsert(
    UnitOfWork unit,
    EntityModel entity,
    string[]? match,
    string[]? update,
    CancellationToken cancellationToken
)
{
    private const int BatchSize = 5000;

    private readonly QueryContext _context = QueryContext.Of(unit.Session, cancellationToken);
    private readonly MappingModel _model = unit.Source.Model;
    private readonly BulkObservers _observers = unit.Source.Model.Feature<BulkObservers>();
    private readonly Dictionary<(Type Class, bool HasId), UpsertBatch> _batches = [];
    private readonly HashSet<object?[]> _keys = new(KeyParts.Comparer);
    private readonly bool _refersToItself = unit
        .Source.Model.Configuration.GetClassMapping(entity.Persister.EntityName)
        .Table.ForeignKeyIterator.Any(key => key.ReferencedTable == key.Table);

    public async Task<long> RunAsync(IAsyncEnumerable<object> entities, IProgress<long>? progress)
    {
        // Refuses a mapping before the first entity is read.
        _ = new UpsertPlan(_model, entity, match, update);
        await unit.Session.FlushAsync(cancellationToken).ConfigureAwait(false);
        var count = 0L;
        try
        {
            await foreach (var item in entities.WithCancellation(cancellationToken).ConfigureAwait(false))
            {
                await AddAsync(
                        item
                            ?? throw new ArgumentException(
                                $"Entity {count} of those to upsert is null.",
                                nameof(entities)
                            )
                    )
                    .ConfigureAwait(false);
                count++;
                if (count % BatchSize == 0)
                {
                    await SendAsync().ConfigureAwait(false);
                    progress?.Report(count);
                }
            }

            await SendAsync().ConfigureAwait(false);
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

        await new StaleObjects(_context, entity.Persister.QuerySpaces.ToHashSet())
            .RefreshAsync(rowsMayBeLoaded: count > 0)
            .ConfigureAwait(false);
        return count;
    }

    private async ValueTask AddAsync(object given)
    {
        var item = await _context.UnproxyAsync(given).ConfigureAwait(false);
        var batch = BatchFor(item, hasId: true);
        if (!batch.SendsIdOf(item))
        {
            batch = BatchFor(item, hasId: false);
        }

        UnsavedChildren.Forget(unit.Connection, item);
        var (row, key) = await batch.BindAsync(item).ConfigureAwait(false);

        // A row may refer to an earlier one, which must not wait in another batch.
        if (_refersToItself && batch.IsEmpty)
        {
            await SendAsync().ConfigureAwait(false);
        }

        // One statement cannot change a row twice, so a repeated key waits for the next.
        if (key is not null && !_keys.Add(key))
        {
            await SendAsync().ConfigureAwait(false);
            _keys.Add(key);
        }

        batch.Add(row, key);
    }

    private UpsertBatch BatchFor(object item, bool hasId)
    {
        if (!_batches.TryGetValue((item.GetType(), hasId), out var batch))
        {
            var model = EntityModel.Of(entity.Factory, item.GetType());
            batch = new UpsertBatch(_context, _model, model, new UpsertPlan(_model, model, match, update), hasId);
            _batches[(item.GetType(), hasId)] = batch;
        }

        return batch;
    }

    private async ValueTask SendAsync()
    {
        var waiting = _batches.Values.Where(batch => !batch.IsEmpty).ToList();
        foreach (var batch in waiting)
        {
            await batch.SendAsync().ConfigureAwait(false);
        }

        _keys.Clear();
        if (waiting.Count > 0)
        {
            await _observers.FinishedAsync(_context, entity.Type).ConfigureAwait(false);
        }
    }
}
