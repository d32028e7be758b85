using OrmPatterns.NH;

namespace Catalogue.Views.MatchingChildren;

public sealed record RequestView(int Id, IReadOnlyList<string> Services);

[Repository]
public interface IRequestRepository : IRepository<Request, int>
{
    Task<Page<RequestView>> WithServicesAsync(Status status, PageRequest page) =>
        Query()
            .Where(x => x.Services.Any(service => service.Status == status))
            .AsView(x => new RequestView(
                x.Id,
                x.Services.Where(service => service.Status == status).Select(service => service.Name).ToList()
            ))
            .ToPageAsync(page);
}
