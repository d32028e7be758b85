using System.Collections;
using System.Linq.Expressions;
using NHibernate;
using NHibernate.Linq;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// A fetch plan, resolved. Joining a collection would multiply rows and cut pages short, so each is loaded after its
/// owners, in one statement for all of them.
/// </summary>
internal sealed class FetchTree
{
    private readonly EntityModel _entity;
    private readonly Node _root = new(null);
    private KeptQuery? _references;

    private FetchTree(EntityModel entity, IEnumerable<string> paths)
    {
        _entity = entity;
        foreach (var path in paths.Select(entity.Path))
        {
            if (!path.Steps[^1].Type.IsAssociationType)
            {
                throw new QueryException(
                    $"{entity.Name}.{path} is neither a reference nor a collection, so it is always loaded. Remove it from the fetch plan."
                );
            }

            _ = path.Steps.Aggregate(_root, (node, step) => node.Child(step));
        }

        AddEagerReferences(_root, entity, cameFrom: null);
    }

    public static FetchTree? Of(EntityModel entity, IReadOnlyCollection<string> paths, bool canJoin = true) =>
        paths.Count == 0 && !(canJoin && entity.EagerReferences.Length > 0)
            ? null
            : entity.Keep(("fetch", string.Join(',', paths)), static (model, key) =>
                new FetchTree(model, key.Item2.Split(',', StringSplitOptions.RemoveEmptyEntries))
            );

    public bool JoinsReferences => Chains(_root, []).Any();

    /// <summary>Joins the references that no collection lies before.</summary>
    public Expression Join(Expression source) => Fetch(source, Chains(_root, []));

    /// <summary>The same references as values to select, for a query that returns more than the entity and so cannot fetch.</summary>
    public IEnumerable<Expression> References(Expression row) =>
        from chain in Chains(_root, [])
        from length in Enumerable.Range(1, chain.Length)
        where chain[length - 1].Type.IsEntityType
        select chain[..length].Aggregate(row, (owner, step) => step.On(owner));

    /// <summary>Loads the rest of the plan for the results of a query, which may or may not have had <see cref="Join"/>.</summary>
    public async ValueTask LoadAsync(QueryContext context, IEnumerable<object?> results, bool isJoined)
    {
        var roots = Distinct(results);
        if (!isJoined && roots.Count > 0 && JoinsReferences)
        {
            await RunAsync(context, _references ??= ByKeys(_entity, Chains(_root, [])), _entity, roots)
                .ConfigureAwait(false);
        }

        await LoadAsync(context, _root, _entity, [], [.. roots.Select(root => (root, root))]).ConfigureAwait(false);
    }

    private static void AddEagerReferences(Node node, EntityModel entity, EntityModel? cameFrom)
    {
        foreach (
            var child in node.Children.Where(child =>
                child.Step!.Element is EntityType
                && child.Step.ElementType.IsAssignableTo(child.Step.Element.ReturnedClass)
            )
        )
        {
            AddEagerReferences(
                child,
                EntityModel.Find(entity.Factory, ((EntityType)child.Step!.Element).GetAssociatedEntityName())!,
                entity
            );
        }

        // The way back leads to an entity that is loaded already.
        foreach (var path in entity.EagerReferences.Select(entity.Path).Where(path => path.ValueType != cameFrom?.Type))
        {
            node.Child(path.Steps[0]);
        }
    }

    private static List<object> Distinct(IEnumerable<object?> values) =>
        [.. values.OfType<object>().Select(Proxies.Unwrap).Distinct<object>(ReferenceEqualityComparer.Instance)];

    /// <summary>Each path of references from a node, as far as it goes without a collection.</summary>
    private static IEnumerable<PathStep[]> Chains(Node node, PathStep[] prefix) =>
        node
            .Children.Where(child => !child.Step!.IsCollection)
            .SelectMany(child => Chains(child, [.. prefix, child.Step!]))
            .DefaultIfEmpty(prefix)
            .Where(chain => Array.Exists(chain, step => step.Type.IsAssociationType));

    private static Expression Fetch(Expression source, IEnumerable<PathStep[]> chains)
    {
        var root = QueryCalls.ElementOf(source);
        foreach (var chain in chains)
        {
            var owner = root;
            foreach (var (index, step) in chain.Index())
            {
                var item = Expression.Parameter(owner, "item");
                var name = (index == 0 ? "Fetch" : "ThenFetch") + (step.IsCollection ? "Many" : "");
                var result = step.IsCollection
                    ? typeof(IEnumerable<>).MakeGenericType(step.ElementType)
                    : step.MemberType;
                var member = Expression.Lambda(typeof(Func<,>).MakeGenericType(owner, result), step.On(item), item);
                Type[] types = index == 0 ? [root, step.ElementType] : [root, owner, step.ElementType];
                source = Expression.Call(
                    typeof(EagerFetchingExtensionMethods),
                    name,
                    types,
                    source,
                    Expression.Quote(member)
                );
                owner = step.ElementType;
            }
        }

        return source;
    }

    private static KeptQuery ByKeys(EntityModel owner, IEnumerable<PathStep[]> chains)
    {
        var keys = new Slots([], isKept: true).Add(KeyList.ParameterType, arguments => arguments[0]);
        return new KeptQuery(Fetch(SqlOperators.WithIds(owner.Root, keys), chains), owner.Factory);
    }

    private static async ValueTask RunAsync(
        QueryContext context,
        KeptQuery query,
        EntityModel owner,
        IEnumerable<object> owners
    )
    {
        var keys = owner.IdParts.ListOf(owners.Select(owner.KeyOf));
        await query.ListAsync(context, [keys]).ConfigureAwait(false);
    }

    /// <summary>Each holder is an owning entity, with itself or with its component at the end of <paramref name="prefix"/>.</summary>
    private static async ValueTask LoadAsync(
        QueryContext context,
        Node node,
        EntityModel owner,
        PathStep[] prefix,
        List<(object Owner, object Holder)> holders
    )
    {
        foreach (var child in node.Children)
        {
            var step = child.Step!;
            var values = holders
                .Select(pair => (pair.Owner, Value: step.Read(pair.Holder)))
                .Where(pair => pair.Value is not null)
                .ToList();
            if (step.Type.IsComponentType)
            {
                await LoadAsync(context, child, owner, [.. prefix, step], values!).ConfigureAwait(false);
                continue;
            }

            if (
                step.IsCollection
                && values.FindAll(pair => child.Children.Count > 0 || !NHibernateUtil.IsInitialized(pair.Value))
                    is [_, ..] wanted
            )
            {
                child.Query ??= ByKeys(owner, Chains(child, [.. prefix, step]));
                await RunAsync(context, child.Query, owner, wanted.Select(pair => pair.Owner)).ConfigureAwait(false);
            }

            // What is left belongs to an owner that a filter hides, or was set since the owner was loaded.
            foreach (var (_, value) in values.Where(pair => !NHibernateUtil.IsInitialized(pair.Value)))
            {
                await context.InitializeAsync(value!).ConfigureAwait(false);
            }

            if (child.Children.Count > 0 && step.Element is EntityType target)
            {
                var reached = Distinct(
                    values.SelectMany(pair =>
                        step.IsCollection ? ((IEnumerable)pair.Value!).Cast<object>() : [pair.Value!]
                    )
                );
                var entity = EntityModel.Find(owner.Factory, target.GetAssociatedEntityName())!;
                await LoadAsync(context, child, entity, [], [.. reached.Select(item => (item, item))])
                    .ConfigureAwait(false);
            }
        }
    }

    private sealed class Node(PathStep? step)
    {
        public PathStep? Step { get; } = step;

        public List<Node> Children { get; } = [];

        public KeptQuery? Query { get; set; }

        public Node Child(PathStep next)
        {
            var child = Children.Find(node => node.Step!.Member.Name == next.Member.Name);
            if (child is null)
            {
                Children.Add(child = new Node(next));
            }

            return child;
        }
    }
}
