using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>A sequence as far as its operators have been translated.</summary>
/// <param name="select">Gives its rows. It is never grouped and numbers no rows: such a select is nested at once.</param>
/// <param name="element">What a row stands for. A <c>Select</c> only changes this, and it is translated where it is used.</param>
internal sealed class SequenceQuery(SelectBuilder select, Expression element)
{
    public SelectBuilder Select { get; private set; } = select;

    public Expression Element { get; set; } = element;

    public IReadOnlyList<SqlOrdering> Order { get; set; } = [];

    /// <summary>How many keys of the order the last sort has given. The rest break its ties, as sorts are stable in C#.</summary>
    public int SortKeys { get; set; }

    /// <summary>Whether the order is only that of a collection, which no query has asked for.</summary>
    public bool IsOrderImplicit { get; set; }

    /// <summary>Values that no two rows share, or null if there are none.</summary>
    public IReadOnlyList<SqlExpression>? Identity { get; set; }

    /// <summary>
    /// The alias of the table that the query started from. A lock after a <c>Select</c> applies to that table.
    /// </summary>
    public string? RootAlias { get; init; }

    /// <summary>The order without the keys that can break no tie.</summary>
    public List<SqlOrdering> EffectiveOrder()
    {
        var order = new List<SqlOrdering>();
        foreach (var ordering in Order.DistinctBy(ordering => ordering.Key))
        {
            if (IsIdentifiedBy(order.Select(earlier => earlier.Key)))
            {
                break;
            }

            order.Add(ordering);
        }

        return order;
    }

    public bool IsIdentifiedBy(IEnumerable<SqlExpression> values) =>
        Identity is not null && !Identity.Except(values).Any();

    /// <summary>Breaks ties by the identity, so that a limit picks the same rows each time.</summary>
    public void MakeOrderStable(bool descending = false)
    {
        Order = [.. Order, .. (Identity ?? []).Select(key => new SqlOrdering(key, new SortDirection(descending)))];
        Order = EffectiveOrder();
    }

    /// <summary>
    /// Makes the select a derived table, and points the element, order and identity at that table's columns.
    /// </summary>
    public DerivedTable Nest(string alias, bool isOptional = false)
    {
        if (Select.IsPaged)
        {
            MakeOrderStable();
            Select.OrderBy = Order;
        }

        var table = new DerivedTable(alias, Select, isOptional);
        Element = RowNode.MapAll(Element, table.Lift);
        Order = [.. Order.Select(ordering => ordering with { Key = table.Lift(ordering.Key) })];
        Identity = Identity?.Select(table.Lift).ToList();
        return table;
    }

    public void ContinueIn(SelectBuilder outer) => Select = outer;
}
