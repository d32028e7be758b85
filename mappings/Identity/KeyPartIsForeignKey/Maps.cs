using FluentNHibernate.Mapping;
using OrmPatterns.NH;

namespace Catalogue.Identity.KeyPartIsForeignKey;

public sealed class ExternalObjectMap : ClassMap<ExternalObject>
{
    public ExternalObjectMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        HasMany(x => x.Matches).KeyColumn("ExternalObjectId").Inverse().Cascade.AllDeleteOrphan();
    }
}

public sealed class ExternalMatchMap : ClassMap<ExternalMatch>
{
    public ExternalMatchMap()
    {
        this.CompositeKey(x => x.Id);
        References(x => x.ExternalObject, "ExternalObjectId").ReadOnly();
    }
}
