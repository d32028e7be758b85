using OrmPatterns.NH;

namespace Catalogue.Queries.PageWithTotal;

[Repository]
public interface IObservationRepository : IRepository<Observation, int>
{
    Task<Page<Observation>> FindByStationAsync(string station, PageRequest page);

    [Query("select * from observation where reading >= :least order by reading desc", Native = true)]
    Task<Page<Observation>> FindHighAsync(double least, PageRequest page);
}
