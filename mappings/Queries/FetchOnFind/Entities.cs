namespace Catalogue.Queries.FetchOnFind;

public class Item
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";

    public virtual IList<Journal> Journals { get; protected set; } = [];

    public virtual IList<Booking> Bookings { get; protected set; } = [];
}

public class Journal
{
    public virtual int Id { get; set; }

    public virtual Item Item { get; set; } = null!;

    public virtual string Text { get; set; } = "";
}

public class Booking
{
    public virtual int Id { get; set; }

    public virtual Item Item { get; set; } = null!;

    public virtual int Quantity { get; set; }
}
