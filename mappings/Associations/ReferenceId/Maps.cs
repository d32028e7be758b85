using FluentNHibernate.Mapping;
using OrmPatterns.NH;

namespace Catalogue.Associations.ReferenceId;

public sealed class NodeMap : ClassMap<Node>
{
    public NodeMap()
    {
        Id(x => x.Id);
        Map(x => x.Name);
        References(x => x.Exit, "ExitId").Cascade.SaveUpdate();
        this.ReferenceId(x => x.ExitId, of: x => x.Exit);
    }
}

public sealed class EdgeMap : ClassMap<Edge>
{
    public EdgeMap()
    {
        Id(x => x.Id);
        References(x => x.Target, "TargetId").Not.Nullable();
        this.ReferenceId(x => x.TargetId, of: x => x.Target);
    }
}
