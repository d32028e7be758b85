using FluentNHibernate.Mapping;
using OrmPatterns.NH;

namespace Catalogue.Values.TouchParent;

public sealed class ApplicationMap : ClassMap<Application>
{
    public ApplicationMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.LastUpdated);
        HasMany(x => x.Forms).KeyColumn("ApplicationId").Inverse().Cascade.AllDeleteOrphan();
    }
}

public sealed class FormMap : ClassMap<Form>
{
    public FormMap()
    {
        Id(x => x.Id);
        References(x => x.Application, "ApplicationId").Not.Nullable();
        Map(x => x.Title);
        Map(x => x.SearchKey);
        Map(x => x.Edits);
        this.CreatedAt(x => x.Created);
        this.ModifiedAt(x => x.Modified);
        this.Touches(x => x.Application, application => application.LastUpdated);
        this.AfterLoad(form => form.Loaded());
        this.BeforeInsert(form => form.Normalize(edits: 0));
        this.BeforeUpdate(form => form.Normalize(form.Edits + 1));
    }
}
