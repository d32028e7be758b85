namespace Catalogue.Values.EnumSetColumns;

public enum Channel
{
    Email,
    Phone,
    Post,
}

public class Form
{
    public virtual int Id { get; set; }

    public virtual ISet<Channel> Channels { get; protected set; } = new HashSet<Channel>();
}
