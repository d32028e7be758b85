using OrmPatterns.NH;

namespace Catalogue.Versions.CurrentVersion;

[Repository]
public interface IApplicationRepository : IRepository<Application, int>
{
    [Fetch("Current")]
    Task<IReadOnlyList<Application>> FindByVersionsNotesAsync(string notes);
}
