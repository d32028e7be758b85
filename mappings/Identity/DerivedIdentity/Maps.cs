using FluentNHibernate.Mapping;
using OrmPatterns.NH;

namespace Catalogue.Identity.DerivedIdentity;

public sealed class MachineMap : ClassMap<Machine>
{
    public MachineMap()
    {
        Id(x => x.Id);
        Map(x => x.Name);
        HasMany(x => x.Lines).KeyColumn("MachineId").Inverse().Cascade.AllDeleteOrphan();
    }
}

public sealed class MachineLineMap : ClassMap<MachineLine>
{
    public MachineLineMap()
    {
        this.CompositeKey(x => x.Id);
        Map(x => x.Name);
    }
}

public sealed class ReportDetailsMap : ClassMap<ReportDetails>
{
    public ReportDetailsMap()
    {
        this.DerivedKey(x => x.Id, from: x => x.Line);
        Map(x => x.Text);
    }
}
