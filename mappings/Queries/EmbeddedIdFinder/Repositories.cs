using OrmPatterns.NH;

namespace Catalogue.Queries.EmbeddedIdFinder;

[Repository]
public interface ICohortRepository : IRepository<Cohort, CohortId>
{
    Task<Cohort?> FindByIdAgeAndIdZipAsync(int age, string zip);

    Task<Cohort?> FindByAgeAndZipAsync(int age, string zip);

    Task<Page<Cohort>> FindByResidentsNameStartingWithAsync(string prefix, PageRequest page);
}
