using NHibernate.Engine;
using NHibernate.Persister.Entity;
using NHibernate.Type;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Features.FullTextSearch;

/// <summary>The entities of one session that have changed, and so may have changed the words of others.</summary>
internal sealed class IndexChanges
{
    private readonly KeywordIndex _index;
    private readonly ISessionFactoryImplementor _factory;

    // The first source is the indexed class itself.
    private readonly List<Source> _sources = [];

    public IndexChanges(KeywordIndex index, ISessionFactoryImplementor factory)
    {
        _index = index;
        _factory = factory;
        foreach (var steps in index.Paths(factory).Select(text => text.Path.Steps))
        {
            AddSource(EntityModel.Of(factory, index.Entity), [], steps[0]);
            foreach (var (i, step) in steps.Index().Where(step => step.Item.Element.IsEntityType))
            {
                AddSource(
                    EntityModel.Find(factory, ((EntityType)step.Element).GetAssociatedEntityName())!,
                    steps[..(i + 1)],
                    steps[i + 1]
                );
            }
        }
    }

    public bool Concerns(IEntityPersister persister) =>
        _sources.Exists(source => source.Entity.Persister.RootEntityName == persister.RootEntityName);

    /// <summary>
    /// Records a changed entity, and those that it refers or referred to, as it may have joined or left their
    /// collections.
    /// </summary>
    public void Record(IEntityPersister persister, object? id, object?[]? state, object?[]? before, int[]? dirty)
    {
        var sources = _sources.FindAll(source => source.Entity.Persister.RootEntityName == persister.RootEntityName);
        if (sources.Count == 0 || (dirty is not null && !AffectsWords(persister, dirty, sources)))
        {
            return;
        }

        if (id is not null)
        {
            foreach (var source in sources)
            {
                source.Changed.Add(source.Entity.IdParts.Split(id));
            }
        }

        for (var i = 0; i < persister.PropertyTypes.Length; i++)
        {
            AddParents(sources, persister.PropertyTypes[i], state?[i]);
            AddParents(sources, persister.PropertyTypes[i], before?[i]);
        }

        AddParents(sources, persister.IdentifierType, id);
    }

    public void Record(string root, IReadOnlyCollection<object?[]> keys)
    {
        foreach (var source in _sources)
        {
            if (source.Entity.Persister.RootEntityName == root)
            {
                source.Changed.UnionWith(keys);
            }
        }
    }

    /// <summary>Finds the indexed entities that lead to the changed ones now, ahead of a statement that may cut the way.</summary>
    public async ValueTask ResolveAsync(QueryContext context, bool forget)
    {
        foreach (var source in _sources)
        {
            if (source.Steps.Length == 0 || source.Changed.Count == 0)
            {
                continue;
            }

            var writer = new IndexWriter(_index, context);
            var owners = await writer.OwnersAsync(source.Steps, [.. source.Changed]).ConfigureAwait(false);
            _sources[0].Changed.UnionWith(owners);
            if (forget)
            {
                source.Changed.Clear();
            }
        }
    }

    public async ValueTask WriteAsync(QueryContext context)
    {
        await ResolveAsync(context, forget: true).ConfigureAwait(false);
        if (_sources[0] is { Changed.Count: > 0 } roots)
        {
            var writer = new IndexWriter(_index, context);
            var keys = roots.Changed.ToList();
            roots.Changed.Clear();
            var stored = await writer.OwnersAsync([], keys).ConfigureAwait(false);
            await writer.WriteAsync(stored).ConfigureAwait(false);
        }
    }

    private static bool AffectsWords(IEntityPersister persister, int[] dirty, List<Source> sources) =>
        dirty.Any(i =>
            persister.PropertyTypes[i].IsEntityType
            || sources.Exists(source => source.Members.Contains(persister.PropertyNames[i]))
        );

    private static bool IsHeldBy(PathStep[] child, PathStep[] parent) =>
        child.Length > parent.Length && (child[^1].IsCollection || child[^1].Type is OneToOneType);

    private static IEnumerable<(EntityType Type, object Value)> References(IType type, object? value) =>
        (type, value) switch
        {
            (EntityType reference, not null) => [(reference, value)],
            (ComponentType component, not null) => component.Subtypes.SelectMany(
                (part, i) => References(part, component.GetPropertyValue(value, i))
            ),
            _ => [],
        };

    /// <summary>Records the entities that a value refers to, where they may hold one of the children.</summary>
    private void AddParents(List<Source> children, IType type, object? value)
    {
        foreach (var (reference, parent) in References(type, value))
        {
            var root = _factory.GetEntityPersister(reference.GetAssociatedEntityName()).RootEntityName;
            foreach (var source in _sources)
            {
                if (
                    source.Entity.Persister.RootEntityName == root
                    && children.Exists(child => IsHeldBy(child.Steps, source.Steps))
                )
                {
                    source.Changed.Add(source.Entity.KeyOf(parent));
                }
            }
        }
    }

    private void AddSource(EntityModel entity, PathStep[] steps, PathStep next)
    {
        var members = steps.Select(step => step.Member);
        var source = _sources.Find(other => other.Steps.Select(step => step.Member).SequenceEqual(members));
        if (source is null)
        {
            source = new Source(entity, steps);
            _sources.Add(source);
        }

        source.Members.Add(next.Member.Name);
    }

    /// <summary>A class that a text is reached through, and the steps to it from the indexed class.</summary>
    private sealed record Source(EntityModel Entity, PathStep[] Steps)
    {
        /// <summary>The members that lead on to a text.</summary>
        public HashSet<string> Members { get; } = [];

        /// <summary>The keys of the entities that have changed.</summary>
        public HashSet<object?[]> Changed { get; } = new(KeyParts.Comparer);
    }
}
