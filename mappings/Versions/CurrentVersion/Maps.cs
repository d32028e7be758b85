using FluentNHibernate.Mapping;
using OrmPatterns.NH;

namespace Catalogue.Versions.CurrentVersion;

public sealed class ApplicationMap : ClassMap<Application>
{
    public ApplicationMap()
    {
        Id(x => x.Id);
        Map(x => x.Name).Not.Nullable();
        HasMany(x => x.Versions).KeyColumn("ApplicationId").Inverse().Cascade.AllDeleteOrphan();
        this.ReferencesCurrent(x => x.Current);
    }
}

public sealed class RevisionMap : ClassMap<Revision>
{
    public RevisionMap()
    {
        Id(x => x.Id);
        Map(x => x.ValidFrom).Not.Nullable();
        Map(x => x.ValidTo);
    }
}

public sealed class ApplicationVersionMap : SubclassMap<ApplicationVersion>
{
    public ApplicationVersionMap()
    {
        KeyColumn("Id");
        References(x => x.Application, "ApplicationId").Not.Nullable();
        Map(x => x.Notes).Not.Nullable();
        this.CurrentVersion(of: x => x.Application, validFrom: x => x.ValidFrom, validTo: x => x.ValidTo);
    }
}

public sealed class ReviewMap : ClassMap<Review>
{
    public ReviewMap()
    {
        Id(x => x.Id);
        References(x => x.Subject, "SubjectId");
    }
}
