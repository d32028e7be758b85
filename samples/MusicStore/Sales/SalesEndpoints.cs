using Microsoft.AspNetCore.Http.HttpResults;
using MusicStore.Outbox;
using MusicStore.Pricing;
using NHibernate.Linq;
using ITrackRepository = MusicStore.Catalog.ITrackRepository;

namespace MusicStore.Sales;

public sealed record InvoiceSummary(int Id, DateTime Date, decimal Total);

public sealed record CustomerSummary(
    int Id,
    string FirstName,
    string LastName,
    string? SupportRep,
    InvoiceSummary? LatestInvoice
);

public sealed record TeamMember(int Id, string FirstName, string LastName, int ManagerId);

public sealed record LineDetails(int TrackId, decimal UnitPrice, int Quantity);

public sealed record InvoiceDetails(
    int Id,
    int CustomerId,
    DateTime Date,
    string? BillingCity,
    decimal Total,
    IReadOnlyList<LineDetails> Lines
)
{
    public static InvoiceDetails Of(Invoice invoice) =>
        new(
            invoice.Id,
            invoice.Customer.Id,
            invoice.Date,
            invoice.BillingAddress?.City,
            invoice.Total,
            [.. invoice.Lines.Select(line => new LineDetails(line.Track.Id, line.UnitPrice, line.Quantity))]
        );
}

public sealed record CartItem(int TrackId, int Quantity = 1);

public sealed record Cart(int CustomerId, IReadOnlyList<CartItem>? Items);

internal static class SalesEndpoints
{
    public static void MapSales(this WebApplication app)
    {
        app.MapGet("/customers", ListCustomersAsync)
            .WithSummary("The customers, each with the latest invoice, by a formula join");
        app.MapGet("/employees/{id:int}/team", ListTeamAsync)
            .WithSummary("Everyone who reports to an employee, directly or not, in one recursive statement");
        app.MapGet("/invoices/{id:int}", GetInvoiceAsync).WithSummary("One invoice with its lines");
        app.MapPost("/checkout", CheckoutAsync)
            .WithSummary("Writes an invoice and its lines at the current prices, all or nothing");
    }

    private static async Task<List<CustomerSummary>> ListCustomersAsync(
        ICustomerRepository customers,
        CancellationToken ct
    )
    {
        var found = await customers.FindAllByOrderByIdAsync(ct);
        return found.ConvertAll(customer => new CustomerSummary(
            customer.Id,
            customer.FirstName,
            customer.LastName,
            customer.SupportRep?.LastName,
            customer.LatestInvoice is { } latest ? new InvoiceSummary(latest.Id, latest.Date, latest.Total) : null
        ));
    }

    private static Task<List<TeamMember>> ListTeamAsync(
        int id,
        IRepository<Employee, int> employees,
        CancellationToken ct
    ) =>
        employees
            .Query()
            .Where(employee => employee.Id == id)
            .Descendants(employee => employee.Manager)
            .OrderBy(employee => employee.Id)
            .Select(employee => new TeamMember(
                employee.Id,
                employee.FirstName,
                employee.LastName,
                employee.Manager!.Id
            ))
            .ToListAsync(ct);

    private static async Task<Results<Ok<InvoiceDetails>, NotFound>> GetInvoiceAsync(
        int id,
        IRepository<Invoice, int> invoices,
        CancellationToken ct
    ) =>
        await invoices.FindByIdAsync(id, ct) is { } invoice
            ? TypedResults.Ok(InvoiceDetails.Of(invoice))
            : TypedResults.NotFound();

    private static async Task<Results<Created<InvoiceDetails>, ProblemHttpResult>> CheckoutAsync(
        Cart cart,
        ICustomerRepository customers,
        ITrackRepository tracks,
        ITrackPriceRepository prices,
        IRepository<Invoice, int> invoices,
        IRepository<OutboxMessage, Guid> outbox,
        TimeProvider time,
        CancellationToken ct
    )
    {
        if (
            cart.Items is not { Count: > 0 and <= 100 } items
            || items.Any(item => item?.Quantity is not (> 0 and <= 1000))
        )
        {
            return TypedResults.Problem(
                "A cart has 1 to 100 items, each with a quantity from 1 to 1,000.",
                statusCode: 400
            );
        }

        if (await customers.FindByIdAsync(cart.CustomerId, ct) is not { } customer)
        {
            return TypedResults.Problem($"There is no customer {cart.CustomerId}.", statusCode: 422);
        }

        var ids = items.Select(item => item.TrackId).ToList();
        var tracksById = (await tracks.FindAllByIdAsync(ids, ct)).ToDictionary(track => track.Id);
        var pricesByTrackId = (await prices.FindByTrackIdInAsync(ids, ct)).ToDictionary(price => price.Track.Id);
        var invoice = new Invoice
        {
            Customer = customer,
            Date = time.GetUtcNow().UtcDateTime,
            BillingAddress = customer.Address,
        };
        foreach (var item in items)
        {
            if (!tracksById.TryGetValue(item.TrackId, out var track))
            {
                return TypedResults.Problem($"There is no track {item.TrackId}.", statusCode: 422);
            }

            invoice.Add(track, pricesByTrackId.GetValueOrDefault(track.Id)?.Amount ?? track.UnitPrice, item.Quantity);
        }

        // The rows are written before the first byte of this response. If one is refused, none stays and the client is told.
        await invoices.AddAsync(invoice, ct);
        await outbox.AddAsync(new OutboxMessage { Receipt = ReceiptOf(invoice), DueAt = time.GetUtcNow() }, ct);
        return TypedResults.Created($"/invoices/{invoice.Id}", InvoiceDetails.Of(invoice));
    }

    private static Receipt ReceiptOf(Invoice invoice) =>
        new(
            invoice.Id,
            invoice.Customer.Id,
            invoice.Total,
            [.. invoice.Lines.Select(line => new ReceiptLine(line.Track.Name, line.UnitPrice, line.Quantity))]
        );
}
