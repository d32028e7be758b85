namespace MusicStore.Pricing;

[Repository]
public interface ITrackPriceRepository : IRepository<TrackPrice, int>
{
    Task<TrackPrice?> FindByTrackIdAsync(int trackId, CancellationToken ct);

    Task<List<TrackPrice>> FindByTrackIdOrderByValidFromAsync(int trackId, CancellationToken ct);

    Task<IReadOnlyList<TrackPrice>> FindByTrackIdInAsync(IEnumerable<int> trackIds, CancellationToken ct);
}
