using NHibernate;
using NHibernate.Engine;
using NHibernate.Intercept;
using NHibernate.Persister.Entity;
using NHibernate.Type;
using OrmPatterns.NH.Diagnostics.Logging;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Repositories;

/// <summary>
/// Prepares the merge of a detached graph. It loads the stored collections, whose elements NHibernate would first read
/// one by one, finds the one-to-ones that are replaced, and reports what the merge could not store.
/// </summary>
internal sealed class MergePreparation(QueryContext context)
{
    private readonly HashSet<object> _visited = new(ReferenceEqualityComparer.Instance);
    private readonly List<(MergePair Owner, int Index, object Orphan)> _replaced = [];

    /// <summary>The entities of the graph whose rows the session has.</summary>
    public List<MergePair> Pairs { get; } = [];

    private ISessionImplementor Session => context.Session;

    public async ValueTask RunAsync(IEntityPersister root, object graph)
    {
        Visit(root, graph);
        for (var next = 0; next < Pairs.Count; next++)
        {
            var pair = Pairs[next];
            for (var i = 0; i < pair.Persister.PropertyTypes.Length; i++)
            {
                if (pair.Persister.PropertyTypes[i] is CollectionType)
                {
                    await PrepareCollectionAsync(pair.Persister, i, pair.Given, pair.Stored).ConfigureAwait(false);
                }
                else if (pair.Persister.PropertyTypes[i] is EntityType reference)
                {
                    VisitReference(pair, i, reference);
                }
            }
        }
    }

    /// <summary>Takes each one-to-one that will be an orphan from its stored owner. Returns whether there was any.</summary>
    public bool ClearReplacedOneToOnes()
    {
        // An entity that stands elsewhere in the graph has moved.
        _replaced.RemoveAll(found => Pairs.Exists(pair => ReferenceEquals(pair.Stored, found.Orphan)));
        foreach (var (owner, index, orphan) in _replaced)
        {
            var key = Session.PersistenceContext.GetEntry(orphan).EntityKey;
            context.Connection.GetOrAddState<ReplacedRows>().Add(key);
            owner.Persister.SetPropertyValue(owner.Stored, index, null);
        }

        return _replaced.Count > 0;
    }

    private static string NameOf(IEntityPersister owner, int index) =>
        $"{Names.Short(owner.EntityName)}.{owner.PropertyNames[index]}";

    private void VisitReference(MergePair owner, int index, EntityType type)
    {
        var cascade = owner.Persister.PropertyCascadeStyles[index];
        if (
            !cascade.DoCascade(CascadingAction.Merge)
            || owner.Persister.GetPropertyValue(owner.Given, index) is not { } given
            || Equals(given, LazyPropertyInitializer.UnfetchedProperty)
        )
        {
            return;
        }

        var target = Session.Factory.GetEntityPersister(type.GetAssociatedEntityName());
        if (WasReplaced(target, given))
        {
            throw new HibernateException(
                $"{NameOf(owner.Persister, index)} holds an entity that an earlier SaveAsync has replaced, and so deleted. Save its new owner first."
            );
        }

        Visit(target, given);
        if (
            type is OneToOneType { IsNullable: true }
            && cascade.HasOrphanDelete
            && owner.Persister.GetPropertyValue(owner.Stored, index) is { } stored
            && !type.IsEqual(given, stored, Session.Factory)
            && HasUniqueKey(type)
        )
        {
            _replaced.Add((owner, index, Proxies.Unwrap(stored)));
        }
    }

    /// <summary>Whether the row of a one-to-one and that of its replacement cannot be stored at the same time.</summary>
    private bool HasUniqueKey(EntityType oneToOne)
    {
        if (oneToOne.RHSUniqueKeyPropertyName is not { } reference)
        {
            return true;
        }

        var model = QueryCatalog.Of(Session.Factory).Model;
        var key = model
            .Configuration.GetClassMapping(oneToOne.GetAssociatedEntityName())
            .GetReferencedProperty(reference)
            .Value;
        return model.UniqueKeysOf(key.Table).Any(unique => !key.ColumnIterator.Except(unique.Columns).Any());
    }

    /// <summary>The merge of such an entity would insert a copy of its deleted row, under another id.</summary>
    private bool WasReplaced(IEntityPersister target, object given)
    {
        if (
            context.Connection.FindState<ReplacedRows>() is not { } replaced
            || target.GetIdentifier(given) is not { } id
        )
        {
            return false;
        }

        var key = Session.GenerateEntityKey(id, target);
        return replaced.Contains(key) && !Session.PersistenceContext.ContainsEntity(key);
    }

    private async ValueTask PrepareCollectionAsync(IEntityPersister owner, int index, object given, object stored)
    {
        var type = (CollectionType)owner.PropertyTypes[index];
        var cascade = owner.PropertyCascadeStyles[index];
        var collection = owner.GetPropertyValue(given, index);

        // NHibernate would fail at the flush, with a message about a collection that is no longer referenced.
        if (collection is null && cascade.HasOrphanDelete)
        {
            throw new HibernateException(
                $"{NameOf(owner, index)} is null, and deletes orphans. "
                    + "Give it an empty collection to delete the children, or load the entity and change that to keep them."
            );
        }

        if (
            collection is null
            || !NHibernateUtil.IsInitialized(collection)
            || type.GetElementType(Session.Factory) is not EntityType elementType
            || owner.GetPropertyValue(stored, index) is not { } target
        )
        {
            return;
        }

        await context.InitializeAsync(target).ConfigureAwait(false);
        var persister = Session.Factory.GetEntityPersister(elementType.GetAssociatedEntityName());
        var elements = type.GetElementsIterator(collection, Session).OfType<object>().ToList();
        if (cascade.DoCascade(CascadingAction.Merge))
        {
            elements.ForEach(element => Visit(persister, element));
        }
        else if (
            cascade.DoCascade(CascadingAction.SaveUpdate) && elements.Exists(element => IsEdited(persister, element))
        )
        {
            context.Connection.Source.Log.Library.MappingMayLoseData(
                $"SaveAsync does not store the changes to the elements of {NameOf(owner, index)}, which cascades saves but not merges. Add Cascade.Merge() to its map."
            );
        }
    }

    /// <summary>Whether the element is new, or differs from its stored row in a plain member.</summary>
    private bool IsEdited(IEntityPersister persister, object element)
    {
        if (PairOf(persister, element) is not var (actual, given, stored))
        {
            return ForeignKeys.IsTransientFast(persister.EntityName, element, Session) == true;
        }

        return actual
            .PropertyTypes.Index()
            .Where(member =>
                member.Item is NullableType
                && actual.PropertyCheckability[member.Index]
                && !actual.PropertyLaziness[member.Index]
            )
            .Any(member =>
                !member.Item.IsEqual(
                    actual.GetPropertyValue(given, member.Index),
                    actual.GetPropertyValue(stored, member.Index)
                )
            );
    }

    private void Visit(IEntityPersister persister, object element)
    {
        if (PairOf(persister, element) is { } pair && _visited.Add(pair.Given))
        {
            Pairs.Add(pair);
        }
    }

    /// <summary>Null if the session does not have the element's row.</summary>
    private MergePair? PairOf(IEntityPersister persister, object element)
    {
        if (!NHibernateUtil.IsInitialized(element))
        {
            return null;
        }

        var given = Proxies.Unwrap(element);
        if (!persister.IsInstance(given) || persister.GetIdentifier(given) is not { } id)
        {
            return null;
        }

        var stored = Session.PersistenceContext.GetEntity(Session.GenerateEntityKey(id, persister));
        return stored?.GetType() == given.GetType()
            ? new MergePair(Session.PersistenceContext.GetEntry(stored).Persister, given, stored)
            : null;
    }

    /// <summary>The one-to-ones that the unit has deleted to make room for their replacements.</summary>
    private sealed class ReplacedRows : HashSet<EntityKey>;
}
