using FluentNHibernate.Mapping;

namespace Catalogue.Queries.EmbeddedIdFinder;

public sealed class CohortMap : ClassMap<Cohort>
{
    public CohortMap()
    {
        CompositeId(x => x.Id).KeyProperty(id => id.Age).KeyProperty(id => id.Zip);
        Map(x => x.Label);
        HasMany(x => x.Residents).KeyColumns.Add("Age", "Zip").Inverse().Cascade.AllDeleteOrphan();
    }
}

public sealed class ResidentMap : ClassMap<Resident>
{
    public ResidentMap()
    {
        Id(x => x.Id);
        References(x => x.Cohort).Columns("Age", "Zip").Not.Nullable();
        Map(x => x.Name);
    }
}
