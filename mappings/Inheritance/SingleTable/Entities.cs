namespace Catalogue.Inheritance.SingleTable;

public class Post
{
    public virtual int Id { get; set; }

    public virtual string Title { get; set; } = "";

    public virtual string PostType { get; protected set; } = "";
}

public class Event : Post
{
    public virtual DateOnly? HeldOn { get; set; }
}

public class Note
{
    public virtual int Id { get; set; }

    public virtual DateOnly? DueOn { get; set; }

    public virtual string Kind { get; protected set; } = "";
}

public class Reminder : Note;
