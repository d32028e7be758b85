using System.ComponentModel.DataAnnotations.Schema;

namespace Catalogue.Values.TouchParent;

public class Application
{
    public virtual int Id { get; set; }

    public virtual DateTimeOffset? LastUpdated { get; protected set; }

    public virtual IList<Form> Forms { get; protected set; } = [];
}

public class Form
{
    public virtual int Id { get; set; }

    public virtual Application Application { get; set; } = null!;

    public virtual string Title { get; set; } = "";

    public virtual string SearchKey { get; protected set; } = "";

    public virtual int Edits { get; protected set; }

    [NotMapped]
    public virtual bool IsStored { get; protected set; }

    public virtual DateTimeOffset Created { get; protected set; }

    public virtual DateTimeOffset Modified { get; protected set; }

    protected internal virtual void Loaded() => IsStored = true;

    protected internal virtual void Normalize(int edits)
    {
        SearchKey = Title.ToUpperInvariant();
        Edits = edits;
    }
}
