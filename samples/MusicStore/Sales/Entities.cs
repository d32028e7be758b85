using MusicStore.Catalog;

namespace MusicStore.Sales;

public sealed record Address
{
    public string? Street { get; init; }

    public string? City { get; init; }

    public string? State { get; init; }

    public string? Country { get; init; }

    public string? PostalCode { get; init; }
}

public abstract class Person
{
    public virtual int Id { get; set; }

    public virtual string FirstName { get; set; } = "";

    public virtual string LastName { get; set; } = "";

    public virtual Address? Address { get; set; }

    public virtual string? Phone { get; set; }

    public virtual string? Fax { get; set; }

    public virtual string? Email { get; set; }
}

public class Employee : Person
{
    public virtual string? Title { get; set; }

    public virtual Employee? Manager { get; set; }

    public virtual DateTime? BirthDate { get; set; }

    public virtual DateTime? HireDate { get; set; }
}

public class Customer : Person
{
    public virtual string? Company { get; set; }

    public virtual Employee? SupportRep { get; set; }

    public virtual Invoice? LatestInvoice { get; protected set; }

    public virtual IList<Invoice> Invoices { get; protected set; } = [];

    public virtual IDictionary<string, FieldValue> Fields { get; protected set; } =
        new Dictionary<string, FieldValue>();
}

public class Invoice
{
    public virtual int Id { get; set; }

    public virtual Customer Customer { get; set; } = null!;

    public virtual DateTime Date { get; set; }

    public virtual Address? BillingAddress { get; set; }

    public virtual decimal Total { get; set; }

    public virtual IList<InvoiceLine> Lines { get; protected set; } = [];

    public virtual void Add(Track track, decimal unitPrice, int quantity)
    {
        Lines.Add(
            new InvoiceLine
            {
                Invoice = this,
                Track = track,
                UnitPrice = unitPrice,
                Quantity = quantity,
            }
        );
        Total += unitPrice * quantity;
    }
}

public class InvoiceLine
{
    public virtual int Id { get; set; }

    public virtual Invoice Invoice { get; set; } = null!;

    public virtual Track Track { get; set; } = null!;

    public virtual decimal UnitPrice { get; set; }

    public virtual int Quantity { get; set; }
}
