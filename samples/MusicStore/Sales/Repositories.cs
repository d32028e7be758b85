namespace MusicStore.Sales;

public sealed record LineView(string TrackName, decimal UnitPrice, int Quantity);

public sealed record InvoiceView(int Id, DateTime Date, decimal Total, IReadOnlyList<LineView> Lines);

public sealed record CustomerPage(
    int Id,
    string FirstName,
    string LastName,
    string? SupportRepLastName,
    int InvoicesCount,
    IReadOnlyList<InvoiceView> Invoices
);

[Repository]
public interface ICustomerRepository : IRepository<Customer, int>
{
    [Fetch("LatestInvoice", "SupportRep")]
    Task<List<Customer>> FindAllByOrderByIdAsync(CancellationToken ct);

    Task<CustomerPage?> FindPageByIdAsync(int id, CancellationToken ct);
}
