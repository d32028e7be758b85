using OrmPatterns.NH;

namespace Catalogue.Queries.SearchByExample;

[Repository]
public interface IShipmentRepository : IRepository<Shipment, int>
{
    Task<Page<Shipment>> SearchAsync(Search<Shipment> search, PageRequest page) =>
        Query().Matching(search).ToPageAsync(page);
}
