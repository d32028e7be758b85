using FluentNHibernate.Mapping;
using OrmPatterns.NH;

namespace Catalogue.Values.EnumSetColumns;

public sealed class FormMap : ClassMap<Form>
{
    public FormMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        this.EnumSet(x => x.Channels, column: channel => $"By{channel}");
    }
}
