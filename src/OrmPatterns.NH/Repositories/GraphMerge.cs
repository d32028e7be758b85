using NHibernate;
using NHibernate.Persister.Entity;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Repositories;

/// <summary>An entity of a detached graph, with the session's own object of its row.</summary>
internal readonly record struct MergePair(IEntityPersister Persister, object Given, object Stored);

/// <summary>Merges a detached graph whose root the session has loaded.</summary>
internal static class GraphMerge
{
    public static async Task<T> RunAsync<T>(QueryContext context, IEntityPersister root, T graph)
        where T : class
    {
        var session = (ISession)context.Session;
        var preparation = new MergePreparation(context);
        await preparation.RunAsync(root, graph).ConfigureAwait(false);
        if (!preparation.ClearReplacedOneToOnes())
        {
            return await session.MergeAsync(graph, context.CancellationToken).ConfigureAwait(false);
        }

        // A replacement takes the key of the row that it replaces, so that row is deleted first.
        var givenVersions = preparation.Pairs.Where(HasStoredVersion).Select(pair => (pair, VersionOf(pair))).ToList();
        await session.FlushAsync(context.CancellationToken).ConfigureAwait(false);
        try
        {
            // The delete may have raised the version of a touched parent, which is no conflict.
            foreach (var (pair, _) in givenVersions)
            {
                SetVersion(pair, pair.Persister.GetVersion(pair.Stored));
            }

            return await session.MergeAsync(graph, context.CancellationToken).ConfigureAwait(false);
        }
        finally
        {
            foreach (var (pair, version) in givenVersions)
            {
                SetVersion(pair, version);
            }
        }
    }

    private static bool HasStoredVersion(MergePair pair) =>
        pair.Persister.IsVersioned
        && !ReferenceEquals(pair.Given, pair.Stored)
        && pair.Persister.VersionType.IsEqual(VersionOf(pair), pair.Persister.GetVersion(pair.Stored));

    private static object VersionOf(MergePair pair) => pair.Persister.GetVersion(pair.Given);

    private static void SetVersion(MergePair pair, object version) =>
        pair.Persister.SetPropertyValue(pair.Given, pair.Persister.VersionProperty, version);
}
