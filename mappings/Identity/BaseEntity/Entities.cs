using OrmPatterns.NH;

namespace Catalogue.Identity.BaseEntity;

public class Book : Entity<int>
{
    public virtual string Title { get; set; } = "";
}

public class Shelf : Entity<int>
{
    public virtual string Name { get; set; } = "";
}

public class Barcode : AssignedIdEntity<string>;
