using FluentNHibernate.Mapping;

namespace Catalogue.Views.GroupedView;

public sealed class StudentMap : ClassMap<Student>
{
    public StudentMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Name);
        Component(
            x => x.School,
            school =>
            {
                school.Map(x => x.Type, "SchoolType");
                school.Map(x => x.Grade);
            }
        );
    }
}
