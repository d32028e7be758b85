using OrmPatterns.NH;

namespace Catalogue.Identity.DerivedIdentity;

[Repository]
public interface IReportRepository : IRepository<ReportDetails, LineKey>
{
    Task<IReadOnlyList<ReportDetails>> FindByLineIdMachineNameAsync(string machine);
}
