using OrmPatterns.NH;

namespace Catalogue.Versions.LatestChild;

[Repository]
public interface IAssetRepository : IRepository<Asset, int>
{
    [Fetch("LatestStatus")]
    Task<IReadOnlyList<Asset>> FindByLatestStatusStateOrderByIdAsync(string state);
}
