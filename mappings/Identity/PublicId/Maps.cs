using FluentNHibernate.Mapping;
using OrmPatterns.NH;

namespace Catalogue.Identity.PublicId;

public sealed class TicketMap : ClassMap<Ticket>
{
    public TicketMap()
    {
        Id(x => x.Id);
        this.PublicId(x => x.Code, minLength: 6);
        Map(x => x.Subject);
    }
}
