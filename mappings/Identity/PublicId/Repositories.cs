using OrmPatterns.NH;

namespace Catalogue.Identity.PublicId;

[Repository]
public interface ITicketRepository : IRepository<Ticket, long>
{
    Task<Ticket?> FindByCodeAsync(string code);
}
