using OrmPatterns.NH;

namespace Catalogue.Values.TouchParent;

[Repository]
public interface IFormRepository : IRepository<Form, int>
{
    Task<IReadOnlyList<Form>> FindByModifiedAfterAsync(DateTimeOffset instant);
}
