using OrmPatterns.NH;

namespace Catalogue.Queries.FetchOnFind;

[Repository]
public interface IItemRepository : IRepository<Item, int>
{
    [NamedQuery("Item.Named")]
    [Fetch("Journals", "Bookings")]
    Task<IReadOnlyList<Item>> FindNamedAsync(string name);
}
