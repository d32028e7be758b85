using System.Runtime.CompilerServices;
using NHibernate.Engine;
using NHibernate.Proxy;
using NHibernate.Type;
using OrmPatterns.NH.Features.Lifecycle;

namespace OrmPatterns.NH.Features.Associations;

/// <summary>Keeps a reference and its id alike. The reference writes the column, so cascades and circles work as usual.</summary>
internal sealed class ReferenceIdHook(string member, string reference, object? unset) : EntityHook
{
    private readonly ConditionalWeakTable<object, StrongBox<object?>> _aligned = [];

    public override bool RunsInBulk => true;

    public override void BeforeInsert(HookContext context) =>
        Align(context, idChanged: !Equals(context[member], unset), referenceChanged: context[reference] is not null);

    public override void BeforeFlush(HookContext context, EntityEntry entry)
    {
        var loaded = _aligned.TryGetValue(context.Entity, out var last)
            ? last.Value
            : entry.LoadedState?[context.IndexOf(reference)];
        var referenceChanged = entry.LoadedState is not null && !ReferenceEquals(context[reference], loaded);
        var known = entry.LoadedState is null
            ? IdOf(context, context[reference])
            : entry.LoadedState[context.IndexOf(member)] ?? unset;
        Align(context, idChanged: !Equals(context[member], known), referenceChanged);

        // What the two agree on now is what the next change is told by.
        if (referenceChanged || !Equals(context[member], known))
        {
            entry.LoadedState?[context.IndexOf(member)] = context[member];
            _aligned.AddOrUpdate(context.Entity, new StrongBox<object?>(context[reference]));
        }
    }

    public override void AfterInsert(HookContext context, object id, object?[] state) => AfterUpdate(context, state);

    public override void AfterUpdate(HookContext context, object?[] state)
    {
        if (Equals(context[member], state[context.IndexOf(member)]) && state[context.IndexOf(reference)] is { } target)
        {
            state[context.IndexOf(member)] = context[member] = IdOf(context, target);
        }
    }

    private string TargetOf(HookContext context) =>
        ((EntityType)context.Persister.GetPropertyType(reference)).GetAssociatedEntityName();

    private object? IdOf(HookContext context, object? target) =>
        target switch
        {
            null => unset,
            INHibernateProxy proxy => proxy.HibernateLazyInitializer.Identifier,
            _ => ForeignKeys.IsTransientFast(TargetOf(context), target, context.Session) == true
            && !context.Session.PersistenceContext.IsEntryFor(target)
                ? unset
                : context.Session.Factory.GetEntityPersister(TargetOf(context)).GetIdentifier(target),
        };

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
            // A proxy that the session knows would stay in memory to the end of a bulk insert.
            var target = context.Session.Factory.GetEntityPersister(TargetOf(context));
            context[reference] =
                Equals(id, unset) ? null
                : context.IsBulk && target.HasProxy ? target.CreateProxy(id, context.Session)
                : context.Session.Load(target.EntityName, id);
        }
    }
}
