using FluentNHibernate.Mapping;

namespace Catalogue.Associations.Employment;

public sealed class CompanyMap : ClassMap<Company>
{
    public CompanyMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Name);
    }
}

public sealed class PersonMap : ClassMap<Person>
{
    public PersonMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Name);
        HasMany(x => x.Engagements).KeyColumn("PersonId").Inverse().Cascade.AllDeleteOrphan();
    }
}

public sealed class EngagementMap : ClassMap<Engagement>
{
    public EngagementMap()
    {
        Id(x => x.Id);
        Version(x => x.Version);
        References(x => x.Person, "PersonId").Not.Nullable();
        References(x => x.Company, "CompanyId").Not.Nullable();
        Map(x => x.Started).Not.Nullable();
        Map(x => x.Ended);
    }
}
