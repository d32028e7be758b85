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

    // Each class that a text is reached through, with the way to it and the members of it that matter.
    private readonly List<(
        EntityModel Entity,
        PathStep[] Steps,
        HashSet<string> Members,
        HashSet<object?[]> Changed
    )> _sources = [];

    public IndexChanges(KeywordIndex index, ISessionFactoryImplementor factory)
    {
        _index = index;
        _factory = factory;
        foreach (var steps in index.Paths(factory).Select(text => text.Path.Steps))
        {
            Add(EntityModel.Of(factory, index.Entity), [], steps[0]);
            foreach (var (i, step) in steps.Index().Where(step => step.Item.Element.IsEntityType))
            {
                Add(
                    EntityModel.Find(factory, ((EntityType)step.Element).GetAssociatedEntityName())!,
                    steps[..(i + 1)],
                    steps[i + 1]
                );
            }
        }
    }

    public bool Concerns(IEntityPersister persister) =>
        _sources.Exists(source => source.Entity.Persister.RootEntityName == persister.RootEntityName);

    /// <summary>Notes an entity, and those that it refers or referred to, as it may have joined or left their collections.</summary>
    public void Note(IEntityPersister persister, object? id, object?[]? state, object?[]? before, int[]? dirty)
    {
        var own = _sources.FindAll(source => source.Entity.Persister.RootEntityName == persister.RootEntityName);
        if (
            own.Count == 0
            || dirty?.Any(i =>
                persister.PropertyTypes[i].IsEntityType
                || own.Exists(source => source.Members.Contains(persister.PropertyNames[i]))
            ) == false
        )
        {
            return;
        }

        own.ForEach(source => _ = id is not null && source.Changed.Add(source.Entity.IdParts.Split(id)));
        var members = persister
            .PropertyTypes.Index()
            .SelectMany(member =>
                new[] { state?[member.Index], before?[member.Index] }.Select(value => (member.Item, value))
            );
        foreach (
            var (type, value) in members
                .Append((persister.IdentifierType, id))
                .SelectMany(member => References(member.Item1, member.Item2))
        )
        {
            var parent = _factory.GetEntityPersister(type.GetAssociatedEntityName()).RootEntityName;
            foreach (
                var source in _sources.Where(source =>
                    source.Entity.Persister.RootEntityName == parent
                    && own.Exists(child => IsHeldBy(child.Steps, source.Steps))
                )
            )
            {
                source.Changed.Add(source.Entity.KeyOf(value));
            }
        }
    }

    public void Note(string root, IReadOnlyCollection<object?[]> keys) =>
        _sources
            .FindAll(source => source.Entity.Persister.RootEntityName == root)
            .ForEach(source => source.Changed.UnionWith(keys));

    /// <summary>Finds the indexed entities that lead to the changed ones now, ahead of a statement that may cut the way.</summary>
    public async ValueTask ResolveAsync(QueryContext context, bool forget)
    {
        foreach (
            var (entity, steps, _, changed) in _sources.Where(source =>
                source.Steps.Length > 0 && source.Changed.Count > 0
            )
        )
        {
            _sources[0]
                .Changed.UnionWith(
                    await new IndexWriter(_index, context).OwnersAsync(steps, [.. changed]).ConfigureAwait(false)
                );
            changed.RemoveWhere(_ => forget);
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
            await writer.WriteAsync(await writer.OwnersAsync([], keys).ConfigureAwait(false)).ConfigureAwait(false);
        }
    }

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

    private void Add(EntityModel entity, PathStep[] steps, PathStep next)
    {
        var known = _sources.FindIndex(source =>
            source.Steps.Select(step => step.Member).SequenceEqual(steps.Select(step => step.Member))
        );
        _sources.AddRange(known < 0 ? [(entity, steps, [], new HashSet<object?[]>(KeyParts.Comparer))] : []);
        _sources[known < 0 ? ^1 : known].Members.Add(next.Member.Name);
    }
}
