using OrmPatterns.NH;

namespace Catalogue.Associations.LegacyJoin;

[Repository]
public interface ICompanyRepository : IRepository<Company, int>
{
    Task<IReadOnlyList<Company>> FindByContactNameAsync(string name);
}
