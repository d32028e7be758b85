using OrmPatterns.NH;

namespace Catalogue.Views.OuterFilteredChildren;

public sealed record ParentView(int Id, IReadOnlyList<int> Ages);

[Repository]
public interface IParentRepository : IRepository<Parent, int>
{
    Task<List<ParentView>> WithChildrenFromAsync(int age) =>
        Query()
            .OrderBy(x => x.Id)
            .AsView(x => new ParentView(
                x.Id,
                x.Children.Where(child => child.Age >= age).Select(child => child.Age).ToList()
            ))
            .ToListAsync();
}
