using OrmPatterns.NH;

namespace Catalogue.Values.EnumSetColumns;

[Repository]
public interface IFormRepository : IRepository<Form, int>
{
    Task<IReadOnlyList<Form>> FindByChannelsContainingAsync(Channel channel);

    Task<int> CountByChannelsIsEmptyAsync();
}
