using FluentNHibernate.Mapping;

namespace Catalogue.Queries.ExistsByExample;

public sealed class WorkTaskMap : ClassMap<WorkTask>
{
    public WorkTaskMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Title);
    }
}

public sealed class LabelMap : ClassMap<Label>
{
    public LabelMap()
    {
        Id(x => x.Id);
        References(x => x.Task, "TaskId").Not.Nullable();
        Map(x => x.Name);
    }
}
