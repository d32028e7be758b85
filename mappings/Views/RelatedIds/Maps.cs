using FluentNHibernate.Mapping;

namespace Catalogue.Views.RelatedIds;

public sealed class CompanyMap : ClassMap<Company>
{
    public CompanyMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Name);
    }
}

public sealed class UserMap : ClassMap<User>
{
    public UserMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Name);
        HasManyToMany(x => x.Companies).Table("Membership").ParentKeyColumn("UserId").ChildKeyColumn("CompanyId");
    }
}
