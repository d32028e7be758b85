using OrmPatterns.NH;

namespace Catalogue.Views.GroupedView;

public sealed record GradeView(int Grade, IReadOnlyList<int> StudentIds);

public sealed record SchoolView(string Type, IReadOnlyList<GradeView> Grades);

[Repository]
public interface IStudentRepository : IRepository<Student, int>
{
    Task<IReadOnlyList<Student>> FindBySchoolTypeAndSchoolGradeAsync(string type, int grade);

    Task<List<SchoolView>> GroupAsync() =>
        Query()
            .ToGroupsAsync(all =>
                all.GroupBy(x => x.School.Type)
                    .Select(type => new SchoolView(
                        type.Key,
                        type.GroupBy(x => x.School.Grade)
                            .Select(grade => new GradeView(grade.Key, grade.Select(x => x.Id).ToList()))
                            .ToList()
                    ))
            );
}
