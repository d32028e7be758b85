using FluentNHibernate.Mapping;

namespace Catalogue.Inheritance.JoinedSubclass;

public sealed class UserMap : ClassMap<User>
{
    public UserMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        HasManyToMany(x => x.Companies)
            .Table("UserCompany")
            .ParentKeyColumn("UserId")
            .ChildKeyColumn("CompanyId")
            .Fetch.Subselect();
    }
}

public sealed class CompanyMap : ClassMap<Company>
{
    public CompanyMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Name);
    }
}

public sealed class CustomerMap : SubclassMap<Customer>
{
    public CustomerMap()
    {
        KeyColumn("Id");
        References(x => x.Manager, "ManagerId");
    }
}

public sealed class ExternalEditorMap : SubclassMap<ExternalEditor>
{
    public ExternalEditorMap()
    {
        KeyColumn("Id");
        HasMany(x => x.Languages).Table("EditorLanguage").KeyColumn("EditorId").Element("Language");
    }
}
