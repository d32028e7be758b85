namespace Catalogue.Associations.PolymorphicOwner;

public interface IDocumentOwner
{
    IList<Document> Documents { get; }
}

public class Document
{
    public virtual int Id { get; set; }

    public virtual string Title { get; set; } = "";

    public virtual IDocumentOwner Owner { get; set; } = null!;
}

public class User : IDocumentOwner
{
    public virtual int Id { get; set; }

    public virtual IList<Document> Documents { get; protected set; } = [];
}

public class Doctor : IDocumentOwner
{
    public virtual int Id { get; set; }

    public virtual IList<Document> Documents { get; protected set; } = [];
}

public class Patient : IDocumentOwner
{
    public virtual int Id { get; set; }

    public virtual IList<Document> Documents { get; protected set; } = [];
}
