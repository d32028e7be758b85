using System.Linq.Expressions;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Features.FullTextSearch;

/// <summary>Writes the words of entities from what the database holds, in the session's transaction. No filter applies.</summary>
internal sealed class IndexWriter(KeywordIndex index, QueryContext context)
{
    private const int BatchSize = 1000;

    private readonly EntityModel _entity = EntityModel.Of(context.Session.Factory, index.Entity);

    private TextSources Sources => index.Sources(_entity.Factory);

    private int Format => Sources.AreNeeded ? TextSources.Format : 1;

    public async ValueTask<long> RebuildAsync(IProgress<long>? progress)
    {
        await context.ExecuteAsync($"delete from {index.Table}").ConfigureAwait(false);
        return await AddMissingAsync(progress).ConfigureAwait(false);
    }

    public async ValueTask<long> AddMissingAsync(IProgress<long>? progress)
    {
        using var session = FilterValues.OpenUnfiltered((ISession)context.Session);
        var missing = QueryCalls.Select(index.Unindexed(_entity.Root), row => QueryCalls.Row(Key(row)));
        var keys = RowStream<object?[]>.Of(
            () => (session.GetSessionImplementation(), Prepare(session.GetSessionImplementation(), missing)),
            context.CancellationToken
        );
        var count = 0L;
        await foreach (var batch in keys.Chunk(BatchSize).ConfigureAwait(false))
        {
            await WriteAsync(batch).ConfigureAwait(false);
            count += batch.Length;
            progress?.Report(count);
        }

        return count;
    }

    /// <summary>The keys of the stored entities that lead, by these steps, to any of the given entities.</summary>
    public async ValueTask<List<object?[]>> OwnersAsync(PathStep[] steps, List<object?[]> reached)
    {
        var (query, root, end) = Joins.Follow(_entity.Root, steps);

        var matching = QueryCalls.Where(query, row => QueryMarkers.HasKeyIn(Expression.Constant(reached), end(row)));
        var keys = QueryCalls.Select(matching, row => QueryCalls.Row(Key(root(row))));
        return await ReadAsync(keys).ConfigureAwait(false);
    }

    /// <summary>Writes the index rows of entities, which must exist in the database.</summary>
    public async ValueTask WriteAsync(IEnumerable<object?[]> keys)
    {
        var columns = string.Join(", ", index.Keys);
        var types = _entity.IdParts.Types;
        foreach (var batch in keys.Chunk(BatchSize))
        {
            // The row is locked before its texts are read, so that of two units which change them, the later sees both changes.
            await context
                .ExecuteEachAsync(
                    $"insert into {index.Table} ({columns}, words, weights, format_version) values ({string.Join(", ", index.Keys.Select(_ => "?"))}, '', '', {Format}) "
                        + $"on conflict ({columns}) do update set format_version = {Format}",
                    Array.ConvertAll(batch, key => types.Zip(key).ToArray())
                )
                .ConfigureAwait(false);
            var words = await WordsAsync(batch).ConfigureAwait(false);
            await context
                .ExecuteEachAsync(
                    $"update {index.Table} set words = ?, weights = ? where {string.Join(" and ", index.Keys.Select(key => $"{key} = ?"))}",
                    Array.ConvertAll<object?[], (IType, object?)[]>(batch, key =>
                        [
                            (
                                NHibernateUtil.String,
                                words[key].Indexed(QueryCatalog.Of(_entity.Factory).Model.FullText)
                            ),
                            (NHibernateUtil.String, words[key].Weights),
                            .. types.Zip(key),
                        ]
                    )
                )
                .ConfigureAwait(false);
        }
    }

    private LinqRowSource Prepare(ISessionImplementor session, Expression expression)
    {
        var (query, values) = ShapeCache.Of(session.Factory).Get(expression);
        return new LinqRowSource(_entity.Name, query, new QueryArguments(session, values), QueryOptions.None);
    }

    private IEnumerable<Expression> Key(Expression row) => _entity.Id.Leaves.Select(leaf => leaf.On(row));

    private async ValueTask<Dictionary<object?[], EntityWords>> WordsAsync(object?[][] keys)
    {
        var words = keys.ToDictionary(key => key, _ => new EntityWords(), KeyParts.Comparer);
        var owners = QueryMarkers.WithIds(_entity.Root, Expression.Constant(keys.ToList()));
        foreach (var (path, weight) in index.Paths(_entity.Factory))
        {
            var (query, root, source, text) = Sources.Follow(owners, path);
            var select = QueryCalls.Select(query, row => QueryCalls.Row([.. Key(root(row)), source(row), text(row)]));
            foreach (var row in await ReadAsync(select).ConfigureAwait(false))
            {
                var entityWords = words[row[..^2]];
                var sourceName = Sources.AreNeeded ? (string?)row[^2] : null;
                entityWords.Add((string?)row[^1] ?? "", weight, sourceName);
            }
        }

        return words;
    }

    private async ValueTask<List<object?[]>> ReadAsync(Expression query)
    {
        using var session = FilterValues.OpenUnfiltered((ISession)context.Session);
        var unfiltered = context with { Session = session.GetSessionImplementation() };
        var rows = Prepare(unfiltered.Session, query);
        return await rows
            .Query.ListAsync<object?[]>(unfiltered, QueryOptions.None, rows.Arguments.Values)
            .ConfigureAwait(false);
    }
}
