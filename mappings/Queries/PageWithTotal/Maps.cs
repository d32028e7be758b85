using FluentNHibernate.Mapping;

namespace Catalogue.Queries.PageWithTotal;

public sealed class ObservationMap : ClassMap<Observation>
{
    public ObservationMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Station);
        Map(x => x.Reading);
    }
}
