using FluentNHibernate.Mapping;

namespace Catalogue.Views.MatchingChildren;

public sealed class RequestMap : ClassMap<Request>
{
    public RequestMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        HasMany(x => x.Services).KeyColumn("RequestId").Inverse().Cascade.AllDeleteOrphan();
    }
}

public sealed class ServiceMap : ClassMap<Service>
{
    public ServiceMap()
    {
        Id(x => x.Id);
        References(x => x.Request, "RequestId");
        Map(x => x.Name);
        Map(x => x.Status);
    }
}
