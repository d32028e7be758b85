namespace Catalogue.Queries.SearchByExample;

public class Shipment
{
    public virtual int Id { get; set; }

    public virtual string? Reference { get; set; }

    public virtual string? Carrier { get; set; }

    public virtual string? Service { get; set; }

    public virtual string? Status { get; set; }

    public virtual string? SenderName { get; set; }

    public virtual string? SenderStreet { get; set; }

    public virtual string? SenderCity { get; set; }

    public virtual string? SenderZip { get; set; }

    public virtual string? SenderCountry { get; set; }

    public virtual string? RecipientName { get; set; }

    public virtual string? RecipientStreet { get; set; }

    public virtual string? RecipientCity { get; set; }

    public virtual string? RecipientZip { get; set; }

    public virtual string? RecipientCountry { get; set; }

    public virtual string? Contents { get; set; }

    public virtual string? Currency { get; set; }

    public virtual int Parcels { get; set; }

    public virtual int Attempts { get; set; }

    public virtual int Priority { get; set; }

    public virtual int Zone { get; set; }

    public virtual int LengthCm { get; set; }

    public virtual int WidthCm { get; set; }

    public virtual int HeightCm { get; set; }

    public virtual decimal WeightKg { get; set; }

    public virtual decimal Price { get; set; }

    public virtual decimal Duty { get; set; }

    public virtual decimal? InsuredValue { get; set; }

    public virtual bool Fragile { get; set; }

    public virtual bool Express { get; set; }

    public virtual bool Hazardous { get; set; }

    public virtual bool Returned { get; set; }

    public virtual bool Acknowledged { get; set; }

    public virtual bool Paid { get; set; }

    public virtual DateTime? OrderedAt { get; set; }

    public virtual DateTime? CollectedAt { get; set; }

    public virtual DateTime? DeliveredAt { get; set; }

    public virtual DateOnly? DueOn { get; set; }

    public virtual Guid? TrackingCode { get; set; }

    public virtual int? Depot { get; set; }
}
