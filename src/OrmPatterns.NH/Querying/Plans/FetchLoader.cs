using System.Collections;
using System.Linq.Expressions;
using NHibernate;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Querying;

/// <summary>Loads the collections of a fetch plan after their owners, in one statement for each. A join would cut pages short.</summary>
internal readonly struct FetchLoader(QueryContext context, QueryOptions options)
{
    /// <param name="plan">What to load.</param>
    /// <param name="results">The entities.</param>
    /// <param name="isJoined">Whether their statement has joined the plan's references.</param>
    public async ValueTask LoadAsync(FetchTree plan, IEnumerable<object?> results, bool isJoined)
    {
        var roots = Distinct(results).FindAll(plan.Entity.Persister.IsInstance);
        if (!isJoined && roots.Count > 0 && plan.JoinsReferences)
        {
            await RunAsync(plan.Entity, plan.Root, prefix: [], roots).ConfigureAwait(false);
        }

        await LoadAsync(plan.Root, plan.Entity, [], [.. roots.Select(root => (root, root))]).ConfigureAwait(false);
    }

    private static List<object> Distinct(IEnumerable<object?> values) =>
        [.. values.OfType<object>().Select(Proxies.Unwrap).Distinct<object>(ReferenceEqualityComparer.Instance)];

    /// <summary>Reads the owners again, joined to the end of the prefix and to the references that follow it.</summary>
    private async ValueTask RunAsync(EntityModel owner, FetchNode node, PathStep[] prefix, IEnumerable<object> owners)
    {
        var query = owner.GetOrAdd(node, (entity, _) =>
        {
            var request = Expression.Constant(new FetchRequest([.. node.Chains(prefix)]));
            return new CompiledQuery(
                entity.Factory,
                QueryMarkers.Operator(nameof(QueryMarkers.Fetching), CompiledQuery.ByIds(entity), request)
            );
        });
        await query.ListAsync<object>(context, options, [owners.Select(owner.KeyOf).ToList()]).ConfigureAwait(false);
    }

    /// <summary>
    /// Loads the children of a node. Each holder pairs an owning entity with the object that has those members: the
    /// entity itself, or its component at the end of <paramref name="prefix"/>.
    /// </summary>
    private async ValueTask LoadAsync(
        FetchNode node,
        EntityModel owner,
        PathStep[] prefix,
        List<(object Owner, object Holder)> holders
    )
    {
        foreach (var child in node.Children)
        {
            var step = child.Step!;
            List<(object Owner, object Value)> values =
            [
                .. holders.Select(pair => (pair.Owner, step.Read(pair.Holder)!)).Where(pair => pair.Item2 is not null),
            ];
            if (step.Type.IsComponentType)
            {
                await LoadAsync(child, owner, [.. prefix, step], values).ConfigureAwait(false);
                continue;
            }

            if (step.IsCollection)
            {
                var wanted = values.FindAll(pair =>
                    child.Children.Count > 0 || !NHibernateUtil.IsInitialized(pair.Value)
                );
                if (wanted.Count > 0)
                {
                    await RunAsync(owner, child, [.. prefix, step], wanted.Select(pair => pair.Owner))
                        .ConfigureAwait(false);
                }
            }

            // A value that is still not loaded belongs to an owner that a filter hides, or was set after the owner was
            // loaded.
            foreach (var (_, value) in values.Where(pair => !NHibernateUtil.IsInitialized(pair.Value)))
            {
                await context.InitializeAsync(value).ConfigureAwait(false);
            }

            if (child.Children.Count > 0 && step.Element is EntityType target)
            {
                var reached = Distinct(
                    values.SelectMany(pair => step.IsCollection ? ElementsOf(pair.Value) : [pair.Value])
                );
                var entity = EntityModel.Find(owner.Factory, target.GetAssociatedEntityName())!;
                await LoadAsync(child, entity, [], [.. reached.Select(item => (item, item))]).ConfigureAwait(false);
            }
        }

        static IEnumerable<object> ElementsOf(object collection) =>
            ((collection as IDictionary)?.Values ?? (IEnumerable)collection).Cast<object>();
    }
}
