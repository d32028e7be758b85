namespace Catalogue.Versions.CurrentVersion;

public class Application
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; } = "";

    public virtual IList<ApplicationVersion> Versions { get; protected set; } = [];

    public virtual ApplicationVersion? Current { get; protected set; }
}

public abstract class Revision
{
    public virtual int Id { get; set; }

    public virtual DateTimeOffset ValidFrom { get; set; }

    public virtual DateTimeOffset? ValidTo { get; set; }
}

public class ApplicationVersion : Revision
{
    public virtual Application Application { get; set; } = null!;

    public virtual string Notes { get; set; } = "";
}

public class Review
{
    public virtual int Id { get; set; }

    public virtual ApplicationVersion? Subject { get; set; }
}
