using OrmPatterns.NH;

namespace Catalogue.Associations.LateReference;

[Repository]
public interface IPersonRepository : IRepository<Person, int>
{
    Task<IReadOnlyList<Person>> FindByAddressIsNullAsync();
}
