using FluentNHibernate.Mapping;

namespace Catalogue.Views.OuterFilteredChildren;

public sealed class ParentMap : ClassMap<Parent>
{
    public ParentMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        HasMany(x => x.Children).KeyColumn("ParentId").Inverse().Cascade.AllDeleteOrphan();
    }
}

public sealed class ChildMap : ClassMap<Child>
{
    public ChildMap()
    {
        Id(x => x.Id);
        References(x => x.Parent, "ParentId");
        Map(x => x.Age);
    }
}
