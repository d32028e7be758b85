using FluentNHibernate.Mapping;

namespace Catalogue.Queries.SearchByExample;

public sealed class ShipmentMap : ClassMap<Shipment>
{
    public ShipmentMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Reference);
        Map(x => x.Carrier);
        Map(x => x.Service);
        Map(x => x.Status);
        Map(x => x.SenderName);
        Map(x => x.SenderStreet);
        Map(x => x.SenderCity);
        Map(x => x.SenderZip);
        Map(x => x.SenderCountry);
        Map(x => x.RecipientName);
        Map(x => x.RecipientStreet);
        Map(x => x.RecipientCity);
        Map(x => x.RecipientZip);
        Map(x => x.RecipientCountry);
        Map(x => x.Contents);
        Map(x => x.Currency);
        Map(x => x.Parcels);
        Map(x => x.Attempts);
        Map(x => x.Priority);
        Map(x => x.Zone);
        Map(x => x.LengthCm);
        Map(x => x.WidthCm);
        Map(x => x.HeightCm);
        Map(x => x.WeightKg);
        Map(x => x.Price);
        Map(x => x.Duty);
        Map(x => x.InsuredValue);
        Map(x => x.Fragile);
        Map(x => x.Express);
        Map(x => x.Hazardous);
        Map(x => x.Returned);
        Map(x => x.Acknowledged);
        Map(x => x.Paid);
        Map(x => x.OrderedAt);
        Map(x => x.CollectedAt);
        Map(x => x.DeliveredAt);
        Map(x => x.DueOn);
        Map(x => x.TrackingCode);
        Map(x => x.Depot);
    }
}
