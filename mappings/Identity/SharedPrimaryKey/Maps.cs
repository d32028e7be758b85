using FluentNHibernate.Mapping;
using OrmPatterns.NH;

namespace Catalogue.Identity.SharedPrimaryKey;

public sealed class UserMap : ClassMap<User>
{
    public UserMap()
    {
        Id(x => x.Id);
        Map(x => x.Name);
        HasOne(x => x.Address).Cascade.All();
    }
}

public sealed class AddressMap : ClassMap<Address>
{
    public AddressMap()
    {
        this.DerivedKey(x => x.Id, from: x => x.User, "UserId");
        Version(x => x.Version);
        Map(x => x.Street);
    }
}
