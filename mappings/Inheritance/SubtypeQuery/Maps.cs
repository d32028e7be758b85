using FluentNHibernate.Mapping;

namespace Catalogue.Inheritance.SubtypeQuery;

public sealed class UserMap : ClassMap<User>
{
    public UserMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        DiscriminateSubClassesOnColumn("Kind");
        Map(x => x.Name);
    }
}

public sealed class RealUserMap : SubclassMap<RealUser>
{
    public RealUserMap()
    {
        DiscriminatorValue("real");
        Map(x => x.Email);
    }
}

public sealed class VirtualUserMap : SubclassMap<VirtualUser>
{
    public VirtualUserMap()
    {
        DiscriminatorValue("virtual");
        Map(x => x.Purpose);
    }
}
