using System.Collections;
using NHibernate.Engine;
using NHibernate.Event;
using NHibernate.Mapping;
using OrmPatterns.NH.Features.Lifecycle;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.Connections;

namespace OrmPatterns.NH.Features.Associations;

/// <summary>What a unit of work does about one association of each entity, before NHibernate looks for changes.</summary>
internal abstract class AssociationRule(MappedMember member)
{
    public MappedMember Member { get; } = member;

    public abstract ValueTask BeforeFlushAsync(QueryContext context, object owner, EntityEntry entry);

    /// <summary>For a new entity, before its cascades. It is also called for one that is to be merged.</summary>
    public virtual void BeforeSave(IEventSource session, object owner) { }

    public virtual void AfterMerge(IEventSource session, object owner, EntityEntry entry) { }

    public virtual ValueTask BeforeDeleteAsync(QueryContext context, object owner) => default;
}

/// <summary>
/// Stores the changes of associations that NHibernate silently ignores. Sessions outside a unit of work are left alone.
/// </summary>
internal sealed class AssociationRules : FlushListener
{
    private readonly Dictionary<string, AssociationRule[]> _byEntity = [];

    /// <summary>To be called after the hooks are installed, so that they see what the rules change.</summary>
    public static void Install(MappingModel model)
    {
        var listener = model.Feature<AssociationRules>();
        foreach (var entity in model.Configuration.ClassMappings)
        {
            var rules = model.MembersOf(entity.EntityName).SelectMany(member => RulesOf(model, member)).ToArray();
            if (rules.Length > 0)
            {
                listener._byEntity[entity.EntityName] = rules;
            }
        }

        if (listener._byEntity.Count > 0)
        {
            var listeners = model.Configuration.EventListeners;
            var after = new AfterFlush();
            listeners.FlushEventListeners = [listener, .. listeners.FlushEventListeners, after];
            listeners.AutoFlushEventListeners = [listener, .. listeners.AutoFlushEventListeners, after];
            model.Feature<DeleteRules>().Insert(0, listener.IsSparedAsync);
            EntityHooks.Of(model).SaveObservers.Add(listener.BeforeSave);
            EntityHooks.Of(model).MergeObservers.Add(listener.AfterMerge);
        }
    }

    protected override async ValueTask RunAsync(QueryContext context)
    {
        if (ManagedConnection.OfUnit(context.Session) is not { } connection)
        {
            return;
        }

        ForgetFlush(connection);

        // The owners are collected first, since a rule may load further entities.
        var owners = new List<(object Entity, EntityEntry Entry, AssociationRule[] Rules)>();
        foreach (DictionaryEntry pair in context.Session.PersistenceContext.EntityEntries)
        {
            if (
                pair.Value is EntityEntry { Status: Status.Loaded or Status.ReadOnly } entry
                && _byEntity.TryGetValue(entry.EntityName, out var rules)
            )
            {
                owners.Add((pair.Key, entry, rules));
            }
        }

        foreach (var (entity, entry, rules) in owners)
        {
            foreach (var rule in rules)
            {
                if (entry.Status is Status.Loaded or Status.ReadOnly)
                {
                    await rule.BeforeFlushAsync(context, entity, entry).ConfigureAwait(false);
                }
            }
        }
    }

    private static void ForgetFlush(ManagedConnection? connection)
    {
        connection?.FindState<MovedChildren>()?.Clear();
        connection?.FindState<LinkIndexes>()?.Clear();
        connection?.FindState<NewOwners>()?.Forget();
    }

    private static IEnumerable<AssociationRule> RulesOf(MappingModel model, MappedMember member)
    {
        var cascade = member.Cascade;
        if (
            member.Value is OneToOne { ReferencedPropertyName: { } name, ReferencedEntityName: var other }
            && System.Array.Find(model.MembersOf(other), candidate => candidate.Path == name)
                is { IsWritten: true, IsKey: false, Value: ManyToOne } back
        )
        {
            yield return new InverseReference(member, back);
        }

        switch (member.Value)
        {
            case Collection { IsMutable: true, Element: OneToMany } children
                when children.IsInverse || cascade.HasOrphanDelete:
                yield return new ChildCollection(
                    model,
                    member,
                    children.IsInverse ? ParentLink.Of(model, member, children) : null
                );
                break;
            case Collection { IsMutable: true, IsInverse: true, Element: ManyToOne } links:
                yield return new InverseLinks(model, member, links);
                break;
            case Collection { IsMutable: true, Element: ManyToOne } when cascade.HasOrphanDelete:
                yield return new ChildCollection(model, member, link: null);
                break;
            case ToOne when cascade.HasOrphanDelete:
                yield return new ReplacedOrphan(member);
                break;
        }

        var isInverse =
            member.Value
            is Collection { IsMutable: true, IsInverse: true, Element: OneToMany or ManyToOne }
                or OneToOne { IsConstrained: false };
        if (isInverse && !cascade.DoCascade(CascadingAction.SaveUpdate))
        {
            yield return new UncascadedChildren(member);
        }
    }

    private void BeforeSave(HookContext context, bool isMerge)
    {
        if (ManagedConnection.OfUnit(context.Session) is not { } connection)
        {
            return;
        }

        UnsavedChildren.Forget(connection, context.Entity);
        if (isMerge)
        {
            connection.GetOrAddState<UnsavedChildren>().Excuse(context.Entity);
        }

        foreach (var rule in _byEntity.GetValueOrDefault(context.Persister.EntityName) ?? [])
        {
            rule.BeforeSave(context.Session, context.Entity);
        }
    }

    private void AfterMerge(HookContext context, EntityEntry entry)
    {
        if (
            ManagedConnection.OfUnit(context.Session) is not null
            && _byEntity.TryGetValue(entry.EntityName, out var rules)
        )
        {
            System.Array.ForEach(rules, rule => rule.AfterMerge(context.Session, context.Entity, entry));
        }
    }

    /// <summary>A delete rule that keeps the cascade of an old parent from deleting a child that has moved.</summary>
    private async ValueTask<bool> IsSparedAsync(QueryContext context, object entity)
    {
        var persistenceContext = context.Session.PersistenceContext;
        if (
            ManagedConnection.OfUnit(context.Session) is not { } connection
            || persistenceContext.GetEntry(entity) is not { } entry
        )
        {
            return false;
        }

        if (persistenceContext.CascadeLevel > 0 && connection.FindState<MovedChildren>()?.Remove(entity) == true)
        {
            return true;
        }

        foreach (var rule in _byEntity.GetValueOrDefault(entry.EntityName) ?? [])
        {
            await rule.BeforeDeleteAsync(context, entity).ConfigureAwait(false);
        }

        return false;
    }

    /// <summary>Forgets the moved children after a flush. From then on, each is deleted with its new parent.</summary>
    private sealed class AfterFlush : FlushListener
    {
        protected override ValueTask RunAsync(QueryContext context)
        {
            ForgetFlush(ManagedConnection.OfUnit(context.Session));
            return default;
        }
    }
}

/// <summary>The children that have another parent now. The cascade of the old one must not delete them.</summary>
internal sealed class MovedChildren() : HashSet<object>(ReferenceEqualityComparer.Instance);
