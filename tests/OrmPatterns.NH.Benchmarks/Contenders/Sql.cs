namespace OrmPatterns.NH.Benchmarks;

/// <summary>The statements of the contenders that write their own. A page's children are found by the range of its ids.</summary>
public static class Sql
{
    public const string ById = $"{Products} where id = @a";
    public const string OnShelf = $"{Products} where shelf = @a";
    public const string OnShelves = $"{Products} where shelf between @a and @b";
    public const string Rows = "select id, name, price, stock from product where shelf between @a and @b";
    public const string Page = "select id, customer from purchase order by id limit @a offset @b";
    public const string Lines =
        "select purchase_id, id, article, quantity from line where purchase_id between @a and @b";
    public const string Remarks = "select purchase_id, id, body from remark where purchase_id between @a and @b";
    public const string Restock = "update product set stock = @a where id = @b";
    public const string Insert =
        "insert into product (id, name, shelf, price, stock, added) values (@a, @b, @c, @d, @e, @f)";
    public const string OnConflict =
        " on conflict (id) do update set name = excluded.name, shelf = excluded.shelf, price = excluded.price, stock = excluded.stock, added = excluded.added";
    public const string Delete = "delete from bin where aisle = @a and place = @b";

    private const string Products = "select id, name, shelf, price, stock, added from product";
}
