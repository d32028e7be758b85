using OrmPatterns.NH;

namespace Catalogue.Identity.LinkWithPayload;

[Repository]
public interface IDeliveryRepository : IRepository<Delivery, DeliveryKey>
{
    Task<IReadOnlyList<Delivery>> FindByVendorIdAsync(Guid vendorId);
}
