using System.Runtime.CompilerServices;
using NHibernate.Engine;
using NHibernate.Proxy;
using NHibernate.Type;
using OrmPatterns.NH.Features.Lifecycle;

namespace OrmPatterns.NH.Features.Associations;

/// <summary>Keeps a reference and its id alike. The reference writes the column, so cascades and circles work as usual.</summary>
internal sealed class ReferenceIdHook(string member, string reference, object? unset) : EntityHook
{
    private readonly ConditionalWeakTable<object, StrongBox<object?>> _lastAlignedReference = [];

    public override bool RunsInBulk => true;

    public override void BeforeInsert(HookContext context) =>
        Align(context, idChanged: !Equals(context[member], unset), referenceChanged: context[reference] is not null);

    public override void BeforeFlush(HookContext context, EntityEntry entry)
    {
        var loaded = _lastAlignedReference.TryGetValue(context.Entity, out var last)
            ? last.Value
            : entry.LoadedState?[context.IndexOf(reference)];
        var referenceChanged = entry.LoadedState is not null && !ReferenceEquals(context[reference], loaded);
        var storedId = entry.LoadedState is null
            ? IdOf(context, context[reference])
            : entry.LoadedState[context.IndexOf(member)] ?? unset;
        Align(context, idChanged: !Equals(context[member], storedId), referenceChanged);

        // The next change is detected against what the two agree on now.
        if (referenceChanged || !Equals(context[member], storedId))
        {
            if (entry.LoadedState is { } state)
            {
                state[context.IndexOf(member)] = context[member];
            }

            _lastAlignedReference.AddOrUpdate(context.Entity, new StrongBox<object?>(context[reference]));
        }
    }

    public override void AfterInsert(HookContext context, object id, object?[] state) => AfterUpdate(context, state);

    public override void AfterUpdate(HookContext context, object?[] state)
    {
        if (Equals(context[member], state[context.IndexOf(member)]) && state[context.IndexOf(reference)] is { } target)
        {
            var targetId = IdOf(context, target);
            context[member] = targetId;
            state[context.IndexOf(member)] = targetId;
        }
    }

    private string TargetOf(HookContext context) =>
        ((EntityType)context.Persister.GetPropertyType(reference)).GetAssociatedEntityName();

    private object? IdOf(HookContext context, object? target)
    {
        if (target is null)
        {
            return unset;
        }

        if (target is INHibernateProxy proxy)
        {
            return proxy.HibernateLazyInitializer.Identifier;
        }

        var entityName = TargetOf(context);
        var isUnsaved =
            ForeignKeys.IsTransientFast(entityName, target, context.Session) == true
            && !context.Session.PersistenceContext.IsEntryFor(target);
        return isUnsaved ? unset : context.Session.Factory.GetEntityPersister(entityName).GetIdentifier(target);
    }

    /// <summary>Makes the member that was not changed follow the one that was.</summary>
    private void Align(HookContext context, bool idChanged, bool referenceChanged)
    {
        var id = context[member];
        var referred = IdOf(context, context[reference]);
        if (Equals(id, referred))
        {
            return;
        }

        if (!idChanged)
        {
            context[member] = referred;
        }
        else if (referenceChanged)
        {
            throw new ValueRefusedException(
                context.NameOf(member),
                $"and {reference} were set to different entities. Set only one of them."
            );
        }
        else
        {
            context[reference] = Equals(id, unset) ? null : ReferenceTo(context, id);
        }
    }

    private object ReferenceTo(HookContext context, object? id)
    {
        var target = context.Session.Factory.GetEntityPersister(TargetOf(context));

        // A proxy that the session knows would stay in memory to the end of a bulk insert.
        return context.IsBulk && target.HasProxy
            ? target.CreateProxy(id, context.Session)
            : context.Session.Load(target.EntityName, id);
    }
}
