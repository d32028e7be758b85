using System.Collections;
using NHibernate;
using NHibernate.Action;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// Updates the session and the second-level cache after statements have changed rows without them. The session must
/// have been flushed.
/// </summary>
/// <param name="context">The call that sent the statements.</param>
/// <param name="tables">The tables that may have changed; null for all.</param>
internal sealed class StaleObjects(QueryContext context, ISet<string>? tables)
{
    private readonly IEventSource _session = (IEventSource)context.Session;

    /// <summary>Reads the loaded entities again, in one statement for each class. They stay attached, so later changes to them are saved.</summary>
    /// <param name="only">The entries of those that may be stale. Null for all in the tables.</param>
    public async ValueTask ReloadAsync(ISet<EntityEntry>? only = null)
    {
        var gone = new List<object>();
        var staleByClass = Loaded()
            .Where(loaded => only?.Contains(loaded.Entry) ?? AnyChanged(loaded.Entry.Persister.QuerySpaces))
            .GroupBy(loaded => loaded.Entry.Persister)
            .ToList();
        foreach (var group in staleByClass)
        {
            var entity = EntityModel.Find(_session.Factory, group.Key.EntityName)!;
            using var unfiltered = FilterValues.OpenUnfiltered(_session);
            unfiltered.CacheMode = CacheMode.Ignore;
            var source = context with { Session = unfiltered.GetSessionImplementation() };
            var query = entity.GetOrAdd(typeof(StaleObjects), static (model, _) =>
                new CompiledQuery(model.Factory, CompiledQuery.ByIds(model))
            );
            var keys = group.Select(loaded => entity.KeyOf(loaded.Entity)).ToList();
            var found = await query.ListAsync<object>(source, QueryOptions.None, [keys]).ConfigureAwait(false);
            var copies = found
                .Select(source.Session.PersistenceContext.Unproxy)
                .ToDictionary(entity.KeyOf, KeyParts.Comparer);
            foreach (var (loaded, entry) in group)
            {
                if (copies.TryGetValue(entity.KeyOf(loaded), out var copy))
                {
                    Copy(copy, source.Session, loaded, entry);
                }
                else
                {
                    gone.Add(loaded);
                }
            }
        }

        Forget(gone);
        foreach (var stream in Streams())
        {
            await stream.ReloadAsync().ConfigureAwait(false);
        }
    }

    public async ValueTask RefreshAsync(bool rowsMayBeLoaded)
    {
        if (rowsMayBeLoaded)
        {
            await ReloadAsync().ConfigureAwait(false);
        }
        else
        {
            Forget([]);
        }
    }

    /// <summary>Drops the entities whose keys were deleted, by the name of their hierarchy's root.</summary>
    public void ForgetDeleted(IReadOnlyDictionary<string, HashSet<object?[]>> deleted)
    {
        var gone =
            from loaded in Loaded()
            let root = loaded.Entry.Persister.RootEntityName
            where
                deleted.TryGetValue(root, out var keys)
                && keys.Contains(EntityModel.Find(_session.Factory, root)!.IdParts.Split(loaded.Entry.Id))
            select loaded.Entity;
        Forget([.. gone]);
        Streams().ForEach(stream => stream.ForgetDeleted(deleted));
    }

    /// <summary>Drops these entities, the collections that may have changed, and what the cache has of the tables.</summary>
    public void Forget(List<object> gone)
    {
        var factory = _session.Factory;
        var roles = factory
            .GetAllCollectionMetadata()
            .Keys.Select(factory.GetCollectionPersister)
            .Where(role =>
                AnyChanged(role.CollectionSpaces)
                || (
                    role.ElementType is EntityType element
                    && AnyChanged(factory.GetEntityPersister(element.GetAssociatedEntityName()).QuerySpaces)
                )
            )
            .ToList();

        // The collections are unloaded first, so that evicting an owner does not cascade to children that remain.
        FilteredCollections.Unload(_session, roles.Select(role => role.Role).ToHashSet());
        gone.ForEach(_session.Evict);
        ClearReferences(new HashSet<object>(gone, ReferenceEqualityComparer.Instance));

        if (factory.Settings.IsSecondLevelCacheEnabled || factory.Settings.IsQueryCacheEnabled)
        {
            // Until the commit, the cache is right for all others. This session must neither read it nor put its own view there.
            var owners = roles.Where(role => role.HasCache).SelectMany(role => role.OwnerEntityPersister.QuerySpaces);
            var all = tables
                ?? factory.GetAllClassMetadata().Keys.SelectMany(name => factory.GetEntityPersister(name).QuerySpaces);
            context.Session.CacheMode = CacheMode.Ignore;
            _session.ActionQueue.AddAction(new BulkOperationCleanupAction(_session, all.Concat(owners).ToHashSet()));

            // NHibernate's own clean-up misses collections of values.
            _session.ActionQueue.RegisterProcess(
                new CollectionEviction(
                    context.Connection.Source,
                    factory,
                    [.. roles.Where(role => role.HasCache).Select(role => role.Role)]
                )
            );
        }
    }

    /// <summary>The same job for the session of each open stream. A stream's own session has none.</summary>
    private List<StaleObjects> Streams()
    {
        var streams = context.Connection.Lease.StreamSessions;
        if (streams.Contains(_session))
        {
            return [];
        }

        return streams.ConvertAll(stream => new StaleObjects(
            context with
            {
                Session = stream.GetSessionImplementation(),
            },
            tables
        ));
    }

    private bool AnyChanged(string[] spaces) => tables?.Overlaps(spaces) != false;

    private List<(object Entity, EntityEntry Entry)> Loaded()
    {
        var loaded = new List<(object, EntityEntry)>();
        foreach (DictionaryEntry pair in _session.PersistenceContext.EntityEntries)
        {
            loaded.Add((pair.Key, (EntityEntry)pair.Value!));
        }

        return loaded;
    }

    /// <summary>Gives a loaded entity the values of its freshly read copy, without making it dirty.</summary>
    private void Copy(object copy, ISessionImplementor source, object entity, EntityEntry entry)
    {
        var persister = entry.Persister;
        var stored = persister.GetPropertyValues(copy);
        var values = persister.GetPropertyValues(entity);
        var changed = persister.FindDirty(stored, entry.LoadedState ?? values, entity, source) ?? [];
        foreach (var (i, type) in persister.PropertyTypes.Index())
        {
            var isLazy = persister.PropertyLaziness[i];
            if (
                type is CollectionType or OneToOneType
                || (isLazy && !NHibernateUtil.IsPropertyInitialized(entity, persister.PropertyNames[i]))
            )
            {
                continue;
            }

            // Formulas and versions are never dirty, but may have changed.
            if (isLazy || changed.Contains(i) || !persister.PropertyCheckability[i] || i == persister.VersionProperty)
            {
                if (isLazy)
                {
                    stored[i] = persister.GetPropertyValue(copy, i);
                }

                var value = type.Assemble(type.Disassemble(stored[i], source, copy), _session, entity);
                persister.SetPropertyValue(entity, i, value);
                if (entry.LoadedState is { } loadedState)
                {
                    loadedState[i] = type.DeepCopy(value, _session.Factory);
                }
            }
        }

        if (persister.IsVersioned && entry.LoadedState is { } state)
        {
            entry.PostUpdate(entity, state, state[persister.VersionProperty]);
        }
    }

    /// <summary>
    /// Sets references to deleted entities to null. A cascade along such a reference would insert the entity again.
    /// </summary>
    private void ClearReferences(HashSet<object> gone)
    {
        if (gone.Count == 0)
        {
            return;
        }

        foreach (var (entity, entry) in Loaded())
        {
            foreach (var (i, _) in entry.Persister.PropertyTypes.Index().Where(member => member.Item.IsEntityType))
            {
                var value = entry.Persister.GetPropertyValue(entity, i);
                if (value is not null && NHibernateUtil.IsInitialized(value) && gone.Contains(Proxies.Unwrap(value)))
                {
                    entry.Persister.SetPropertyValue(entity, i, null);
                    if (entry.LoadedState is { } loadedState)
                    {
                        loadedState[i] = null;
                    }
                }
            }
        }
    }
}
