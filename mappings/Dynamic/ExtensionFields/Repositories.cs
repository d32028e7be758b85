using OrmPatterns.NH;

namespace Catalogue.Dynamic.ExtensionFields;

[Repository]
public interface ICompanyRepository : IRepository<Company, int>
{
    [Fetch("Fields")]
    Task<Page<Company>> FindAllAsync(PageRequest page);

    Task<Page<Company>> LargerThanAsync(decimal size, PageRequest page) =>
        Query()
            .Where(x => x.Fields["size"].Number > size)
            .OrderBy(x => x.Fields["size"].Number)
            .With(x => x.Fields)
            .ToPageAsync(page);
}
