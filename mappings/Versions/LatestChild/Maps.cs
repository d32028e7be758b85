using FluentNHibernate.Mapping;
using OrmPatterns.NH;

namespace Catalogue.Versions.LatestChild;

public sealed class AssetMap : ClassMap<Asset>
{
    public AssetMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Name).Not.Nullable();
        this.ReferencesLatest(
            x => x.LatestStatus,
            parent: status => status.Asset,
            orderBy: status => status.RecordedAt
        );
    }
}

public sealed class AssetStatusMap : ClassMap<AssetStatus>
{
    public AssetStatusMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        References(x => x.Asset, "AssetId").Not.Nullable();
        Map(x => x.RecordedAt).Not.Nullable();
        Map(x => x.State).Not.Nullable();
    }
}
