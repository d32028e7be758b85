using FluentNHibernate.Mapping;

namespace Catalogue.Associations.NaturalKeyJoin;

public sealed class ProjectMap : ClassMap<Project>
{
    public ProjectMap()
    {
        Id(x => x.Id);
        Map(x => x.RequestNumber).Not.Nullable().Unique().Not.Update();
        HasMany(x => x.Actions)
            .KeyColumn("RequestNumber")
            .PropertyRef(nameof(Project.RequestNumber))
            .Inverse()
            .Cascade.AllDeleteOrphan();
    }
}

public sealed class ProjectActionMap : ClassMap<ProjectAction>
{
    public ProjectActionMap()
    {
        Id(x => x.Id);
        References(x => x.Project, "RequestNumber").PropertyRef(project => project.RequestNumber);
        Map(x => x.Name);
    }
}
