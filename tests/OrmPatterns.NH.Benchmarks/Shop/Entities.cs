namespace OrmPatterns.NH.Benchmarks;

public class Product
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; }

    /// <summary>Ten products share one.</summary>
    public virtual int Shelf { get; set; }

    public virtual decimal Price { get; set; }

    public virtual int Stock { get; set; }

    public virtual DateTime Added { get; set; }

    /// <summary>Mapped only where tenancy is measured.</summary>
    public virtual int Tenant { get; set; }
    public virtual bool Removed { get; set; }

    public static Product Make(int id) =>
        new()
        {
            Id = id,
            Name = $"Product number {id}",
            Shelf = id / 10,
            Price = (id % 5000 / 100m) + 1,
            Stock = id % 100,
            Added = new DateTime(2024, 1, 1).AddSeconds(id * 61L),
        };
}

public class Purchase
{
    public virtual int Id { get; set; }

    public virtual string Customer { get; set; }

    public virtual IList<Line> Lines { get; set; } = [];

    public virtual IList<Remark> Remarks { get; set; } = [];
}

public class Line
{
    public virtual int Id { get; set; }

    public virtual Purchase Purchase { get; set; }

    public virtual string Article { get; set; }

    public virtual int Quantity { get; set; }
}

public class Remark
{
    public virtual int Id { get; set; }

    public virtual Purchase Purchase { get; set; }

    public virtual string Body { get; set; }
}

public sealed record BinKey
{
    public int Aisle { get; init; }

    public int Place { get; init; }
}

public class Bin
{
    public virtual BinKey Key { get; set; }

    public virtual int Load { get; set; }
}

public sealed record ProductRow(int Id, string Name, decimal Price, int Stock);

public sealed record LineView(int Id, string Article, int Quantity);

public sealed record RemarkView(int Id, string Body);

public sealed record PurchaseView(int Id, string Customer, List<LineView> Lines, List<RemarkView> Remarks);
