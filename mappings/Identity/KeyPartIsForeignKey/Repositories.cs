using OrmPatterns.NH;

namespace Catalogue.Identity.KeyPartIsForeignKey;

[Repository]
public interface IMatchRepository : IRepository<ExternalMatch, MatchKey>
{
    [Fetch("ExternalObject")]
    Task<IReadOnlyList<ExternalMatch>> FindByPlaceIdAsync(int placeId);
}
