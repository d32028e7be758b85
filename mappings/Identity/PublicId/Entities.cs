namespace Catalogue.Identity.PublicId;

public class Ticket
{
    public virtual long Id { get; set; }

    public virtual string Code { get; protected set; } = "";

    public virtual string Subject { get; set; } = "";
}
