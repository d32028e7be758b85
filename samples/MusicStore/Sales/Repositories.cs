namespace MusicStore.Sales;

[Repository]
public interface ICustomerRepository : IRepository<Customer, int>
{
    [Fetch("LatestInvoice", "SupportRep")]
    Task<List<Customer>> FindAllByOrderByIdAsync(CancellationToken ct);
}
