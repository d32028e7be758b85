using System.Collections.Immutable;
using NHibernate;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>One mapped member of a fetch plan, with those that are fetched through it.</summary>
internal sealed class FetchNode(PathStep? step)
{
    /// <summary>Null for the entity at the root.</summary>
    public PathStep? Step { get; } = step;

    public List<FetchNode> Children { get; } = [];

    public int CountCollections() =>
        (Step is { IsCollection: true } ? 1 : 0) + Children.Sum(child => child.CountCollections());

    public FetchNode Child(PathStep next)
    {
        var child = Children.Find(node => node.Step!.Member.HasSameMetadataDefinitionAs(next.Member));
        if (child is null)
        {
            child = new FetchNode(next);
            Children.Add(child);
        }

        return child;
    }

    /// <summary>Each path of references from here, as far as it goes without a collection.</summary>
    public IEnumerable<PathStep[]> Chains(PathStep[] prefix) =>
        Children
            .Where(child => !child.Step!.IsCollection)
            .SelectMany(child => child.Chains([.. prefix, child.Step!]))
            .DefaultIfEmpty(prefix)
            .Where(chain => chain.Length > 0 && !chain[^1].Type.IsComponentType);
}

/// <summary>What a query has asked to load with an entity.</summary>
/// <param name="Paths">From the entity.</param>
/// <param name="MayJoinCollection">NHibernate's <c>FetchMany</c> joins a collection where that is safe. A fetch plan never does.</param>
/// <param name="AllLazyProperties">Whether its lazy properties are wanted.</param>
internal sealed record FetchRequest(
    ImmutableList<PathStep[]> Paths,
    bool MayJoinCollection = true,
    bool AllLazyProperties = false
)
{
    public static FetchRequest None { get; } = new([]);
}

/// <summary>The paths of a fetch plan as a tree, with the references that would otherwise cost a statement for each row.</summary>
internal sealed class FetchTree
{
    private FetchTree(EntityModel entity, IEnumerable<PathStep[]> paths)
    {
        Entity = entity;
        foreach (var path in paths)
        {
            var node = Root;
            foreach (var step in path)
            {
                node = node.Child(step);
            }
        }

        AddEagerReferences(Root, entity, cameFrom: null);
    }

    public EntityModel Entity { get; }

    public FetchNode Root { get; } = new(null);

    public bool JoinsReferences => Root.Chains([]).Any();

    /// <summary>The tree for these paths, or null if there is nothing to load.</summary>
    public static FetchTree? Of(EntityModel entity, IReadOnlyCollection<string> paths, bool canJoin = true)
    {
        if (paths.Count == 0 && !(canJoin && entity.EagerReferences.Length > 0))
        {
            return null;
        }

        return entity.GetOrAdd(("plan", string.Join(',', paths)), static (model, key) =>
            OfSteps(model, Resolve(model, key.Item2))
        );
    }

    /// <summary>Equal paths give the same tree, so that its follow-up statements are compiled once.</summary>
    public static FetchTree OfSteps(EntityModel entity, IReadOnlyList<PathStep[]> paths)
    {
        var name = string.Join(
            ',',
            paths.Select(path =>
                string.Join('/', path.Select(step => $"{step.Member.DeclaringType}.{step.Member.Name}"))
            )
        );
        return entity.GetOrAdd(("fetch", name), (model, _) => new FetchTree(model, paths));
    }

    /// <summary>The paths of a plan, which has commas between them.</summary>
    public static List<PathStep[]> Resolve(EntityModel entity, string plan)
    {
        var paths = plan.Split(',', StringSplitOptions.RemoveEmptyEntries).Select(entity.Path).ToList();
        if (paths.Find(path => !path.Steps[^1].Type.IsAssociationType) is { } value)
        {
            throw new QueryException(
                $"{entity.Name}.{value} is neither a reference nor a collection, so it is always loaded. Remove it from the fetch plan."
            );
        }

        return paths.ConvertAll(path => path.Steps);
    }

    private static void AddEagerReferences(FetchNode node, EntityModel entity, EntityModel? cameFrom)
    {
        foreach (var child in node.Children)
        {
            if (child.Step!.Element is EntityType target && child.Step.ElementType.IsAssignableTo(target.ReturnedClass))
            {
                AddEagerReferences(child, EntityModel.Find(entity.Factory, target.GetAssociatedEntityName())!, entity);
            }
        }

        // A reference back to the owner is skipped, since the owner is loaded already.
        foreach (var path in entity.EagerReferences.Select(entity.Path).Where(path => path.ValueType != cameFrom?.Type))
        {
            node.Child(path.Steps[0]);
        }
    }
}
