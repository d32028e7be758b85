using NHibernate.Linq;
using OrmPatterns.NH;

namespace Catalogue.Associations.Employment;

[Repository]
public interface IPersonRepository : IRepository<Person, int>
{
    Task<IReadOnlyList<Person>> FindByEngagementsCompanyIdAndEngagementsEndedIsNullAsync(int companyId);

    Task<List<Person>> FindEmployedAsync(int companyId, DateOnly on) =>
        Query()
            .Where(x =>
                x.Engagements.Any(job =>
                    job.Company.Id == companyId && job.Started <= on && (job.Ended == null || job.Ended > on)
                )
            )
            .ToListAsync();
}
