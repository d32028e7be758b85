using NHibernate;
using NHibernate.Engine;
using NHibernate.Event;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Features.Associations;

/// <summary>A one-to-one whose key the other entity writes. One that is set here, and names no owner, gets this one.</summary>
/// <param name="member">The one-to-one.</param>
/// <param name="back">The other entity's reference to the owner.</param>
internal sealed class InverseReference(MappedMember member, MappedMember back) : AssociationRule(member)
{
    public override void BeforeSave(IEventSource session, object owner) => Link(owner);

    public override ValueTask BeforeFlushAsync(QueryContext context, object owner, EntityEntry entry)
    {
        if (!ReferenceEquals(Member.GetStored(owner, entry), Member.Get(owner)))
        {
            Link(owner);

            // The owner has no column for it, so no update records the change. Where orphans are deleted, that rule does.
            if (!Member.Cascade.HasOrphanDelete)
            {
                Member.SetStored(entry, Member.Get(owner));
            }
        }

        return default;
    }

    private void Link(object owner)
    {
        if (
            Member.Get(owner) is { } other
            && NHibernateUtil.IsInitialized(other)
            && back.Get(Proxies.Unwrap(other)) is null
        )
        {
            back.Set(Proxies.Unwrap(other), owner);
        }
    }
}
