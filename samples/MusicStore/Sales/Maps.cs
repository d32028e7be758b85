using FluentNHibernate.Mapping;

namespace MusicStore.Sales;

public sealed class AddressMap : ComponentMap<Address>
{
    public AddressMap()
    {
        Map(x => x.Street, "Address").Length(70);
        Map(x => x.City).Length(40);
        Map(x => x.State).Length(40);
        Map(x => x.Country).Length(40);
        Map(x => x.PostalCode).Length(10);
    }
}

public abstract class PersonMap<T> : ClassMap<T>
    where T : Person
{
    protected PersonMap(string idColumn)
    {
        Id(x => x.Id, idColumn).GeneratedBy.Assigned();
        Map(x => x.LastName).Length(20).Not.Nullable();
        Component(x => x.Address).ColumnPrefix("");
        Map(x => x.Phone).Length(24);
        Map(x => x.Fax).Length(24);
    }
}

public sealed class EmployeeMap : PersonMap<Employee>
{
    public EmployeeMap()
        : base("EmployeeId")
    {
        Map(x => x.FirstName).Length(20).Not.Nullable();
        Map(x => x.Email).Length(60);
        Map(x => x.Title).Length(30);
        References(x => x.Manager, "ReportsTo");
        Map(x => x.BirthDate);
        Map(x => x.HireDate);
    }
}

public sealed class CustomerMap : PersonMap<Customer>
{
    public CustomerMap()
        : base("CustomerId")
    {
        Map(x => x.FirstName).Length(40).Not.Nullable();
        Map(x => x.Email).Length(60).Not.Nullable();
        Map(x => x.Company).Length(80);
        References(x => x.SupportRep, "SupportRepId");
        HasMany(x => x.Invoices).KeyColumn("CustomerId").Inverse().ReadOnly();
        this.ExtensionFields(x => x.Fields);
        this.ReferencesLatest(
            x => x.LatestInvoice,
            parent: invoice => invoice.Customer,
            orderBy: invoice => invoice.Date
        );
    }
}

// Chinook's ids have no sequence behind them. Increment counts on from the greatest, which suits one host.
public sealed class InvoiceMap : ClassMap<Invoice>
{
    public InvoiceMap()
    {
        Id(x => x.Id, "InvoiceId").GeneratedBy.Increment();
        References(x => x.Customer, "CustomerId").Not.Nullable();
        Map(x => x.Date, "InvoiceDate").Not.Nullable();
        Component(x => x.BillingAddress).ColumnPrefix("Billing");
        Map(x => x.Total).Precision(10).Scale(2).Not.Nullable();
        HasMany(x => x.Lines).KeyColumn("InvoiceId").Inverse().Cascade.AllDeleteOrphan().OrderBy("InvoiceLineId");
    }
}

public sealed class InvoiceLineMap : ClassMap<InvoiceLine>
{
    public InvoiceLineMap()
    {
        Id(x => x.Id, "InvoiceLineId").GeneratedBy.Increment();
        References(x => x.Invoice, "InvoiceId").Not.Nullable();
        References(x => x.Track, "TrackId").Not.Nullable();
        Map(x => x.UnitPrice).Precision(10).Scale(2).Not.Nullable();
        Map(x => x.Quantity).Not.Nullable();
    }
}
