using FluentNHibernate.Mapping;
using OrmPatterns.NH;

namespace Catalogue.Associations.PolymorphicOwner;

public sealed class DocumentMap : ClassMap<Document>
{
    public DocumentMap()
    {
        Id(x => x.Id);
        Map(x => x.Title);
        this.ReferencesOwner(x => x.Owner, kindColumn: "OwnerKind", idColumn: "OwnerId");
    }
}

public sealed class UserMap : ClassMap<User>
{
    public UserMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        this.HasManyOwned(x => x.Documents, mappedBy: document => document.Owner, kind: "user")
            .Cascade.AllDeleteOrphan();
    }
}

public sealed class DoctorMap : ClassMap<Doctor>
{
    public DoctorMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        this.HasManyOwned(x => x.Documents, mappedBy: document => document.Owner, kind: "doctor")
            .Cascade.AllDeleteOrphan();
    }
}

public sealed class PatientMap : ClassMap<Patient>
{
    public PatientMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        this.HasManyOwned(x => x.Documents, mappedBy: document => document.Owner, kind: "patient")
            .Cascade.AllDeleteOrphan();
    }
}
