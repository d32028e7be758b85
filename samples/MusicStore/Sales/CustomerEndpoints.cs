using Microsoft.AspNetCore.Http.HttpResults;

namespace MusicStore.Sales;

public sealed record NewField(string? Name, string? Type);

public sealed record NewValue(string? Value);

public sealed record FieldDetails(string Name, string Type, object? Value);

public sealed record CustomerName(int Id, string FirstName, string LastName);

internal static class CustomerEndpoints
{
    private static readonly SearchFields<Customer> Fields = new SearchFields<Customer>()
        .FilterAndSort(customer => customer.LastName, ignoreCase: true)
        .Filter(customer => customer.Address!.Country, "country")
        .ExtensionFields(customer => customer.Fields);

    public static void MapCustomers(this WebApplication app)
    {
        var customers = app.MapGroup("/customers");
        customers
            .MapGet("/{id:int}", GetPageAsync)
            .WithSummary("A customer with invoices and their lines, as a view in three statements");
        customers
            .MapGet("/search", SearchAsync)
            .WithSearchFields(Fields)
            .WithSummary("A page of customers by lastName, country or field.<name>");
        customers.MapPost("/fields", DefineAsync).WithSummary("Defines a custom field: Text, Number, Boolean or Date");
        customers.MapGet("/{id:int}/fields", ListFieldsAsync).WithSummary("The custom fields of a customer");
        customers.MapPut("/{id:int}/fields/{name}", SetFieldAsync).WithSummary("Sets a custom field from its text");
    }

    private static async Task<Results<Ok<CustomerPage>, NotFound>> GetPageAsync(
        int id,
        ICustomerRepository customers,
        CancellationToken ct
    ) => await customers.FindPageByIdAsync(id, ct) is { } page ? TypedResults.Ok(page) : TypedResults.NotFound();

    private static async Task<Page<CustomerName>> SearchAsync(
        HttpRequest request,
        IUnitOfWork unit,
        ICustomerRepository customers,
        CancellationToken ct
    )
    {
        var asked = Fields.Read(request.Query, await unit.ExtensionFields<Customer>().ListAsync(cancellationToken: ct));
        return await customers
            .Query()
            .Matching(asked.Search)
            .AsView(x => new CustomerName(x.Id, x.FirstName, x.LastName))
            .ToPageAsync(asked.Page, ct);
    }

    private static async Task<Results<Created, ProblemHttpResult>> DefineAsync(
        NewField field,
        IUnitOfWork unit,
        CancellationToken ct
    )
    {
        if (!Enum.GetNames<FieldType>().Contains(field.Type))
        {
            return TypedResults.Problem("The type is Text, Number, Boolean or Date.", statusCode: 400);
        }

        await unit.ExtensionFields<Customer>()
            .DefineAsync(field.Name ?? "", Enum.Parse<FieldType>(field.Type!), cancellationToken: ct);
        return TypedResults.Created();
    }

    private static async Task<Results<Ok<List<FieldDetails>>, NotFound>> ListFieldsAsync(
        int id,
        IUnitOfWork unit,
        ICustomerRepository customers,
        CancellationToken ct
    )
    {
        if (await customers.FindByIdAsync(id, ct) is not { } customer)
        {
            return TypedResults.NotFound();
        }

        var fields = await unit.ExtensionFields<Customer>().ListForAsync(customer, ct);
        return TypedResults.Ok(
            fields
                .Select(field => new FieldDetails(
                    field.Name,
                    $"{field.Type}",
                    customer.Fields.TryGetValue(field.Name, out var held) ? held.Value : null
                ))
                .ToList()
        );
    }

    private static async Task<Results<NoContent, NotFound, ProblemHttpResult>> SetFieldAsync(
        int id,
        string name,
        NewValue request,
        IUnitOfWork unit,
        ICustomerRepository customers,
        CancellationToken ct
    )
    {
        if (await customers.FindByIdAsync(id, ct) is not { } customer)
        {
            return TypedResults.NotFound();
        }

        var definitions = await unit.ExtensionFields<Customer>().ListForAsync(customer, ct);
        if (definitions.FirstOrDefault(field => field.Name == name) is not { } definition)
        {
            return TypedResults.NotFound();
        }

        if (!FieldValue.TryParse(definition.Type, request.Value, out var value))
        {
            return TypedResults.Problem($"The field needs a value of type {definition.Type}.", statusCode: 400);
        }

        customer.Fields[name] = value;
        return TypedResults.NoContent();
    }
}
