namespace Catalogue.Associations.OneToOneJoinTable;

public class RawMessage
{
    public virtual int Id { get; set; }

    public virtual string Text { get; set; } = "";

    public virtual ParsedDetail? Detail { get; set; }
}

public class ParsedDetail
{
    public virtual int Id { get; set; }

    public virtual string Subject { get; set; } = "";

    public virtual RawMessage? Message { get; protected set; }
}
