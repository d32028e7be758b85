namespace Catalogue.Identity.LinkWithPayload;

public class Vendor
{
    public virtual Guid Id { get; set; }

    public virtual string Name { get; set; } = "";

    public virtual IList<Delivery> Deliveries { get; protected set; } = [];
}

public class PickupStation
{
    public virtual long Id { get; set; }

    public virtual string Name { get; set; } = "";

    public virtual IList<Delivery> Deliveries { get; protected set; } = [];
}

public sealed record DeliveryKey(Vendor Vendor, PickupStation Station);

public class Delivery
{
    public virtual DeliveryKey Id { get; set; } = null!;

    public virtual int Days { get; set; }
}
