using FluentNHibernate.Mapping;

namespace Catalogue.Queries.BulkDelete;

public sealed class SettingMap : ClassMap<Setting>
{
    public SettingMap()
    {
        CompositeId(x => x.Id).KeyProperty(id => id.Section).KeyProperty(id => id.Name);
        Map(x => x.Value);
        HasOne(x => x.Note).PropertyRef(note => note!.Setting).Cascade.All();
    }
}

public sealed class SettingNoteMap : ClassMap<SettingNote>
{
    public SettingNoteMap()
    {
        Id(x => x.Id);
        References(x => x.Setting).Columns("Section", "Name").Not.Nullable().UniqueKey("UX_SettingNote_Setting");
        Map(x => x.Text);
    }
}
