using Catalogue.Views.GroupedView;

namespace OrmPatterns.NH.Tests.Views;

[OnEveryDatabase]
public sealed class GroupedViewTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<Student>();

    [Test]
    public async Task Types_grades_and_ids_come_nested_in_one_statement()
    {
        await Save(
            Enumerable
                .Range(1, 6)
                .Select(id => new Student { Id = id, School = new(id < 5 ? "primary" : "high", id % 2) })
        );
        Assert.That(
            (
                await Read(work => work.Get<IStudentRepository>().FindBySchoolTypeAndSchoolGradeAsync("primary", 0))
            ).Select(x => x.Id),
            Is.EquivalentTo([2, 4])
        );

        var sent = await Statements(async work =>
            Assert.That(
                (await work.Get<IStudentRepository>().GroupAsync()).Select(type =>
                    $"{type.Type} {string.Join(' ', type.Grades.Select(grade => $"{grade.Grade}:{string.Join(',', grade.StudentIds)}"))}"
                ),
                Is.EqualTo(["primary 1:1,3 0:2,4", "high 1:5 0:6"])
            )
        );
        Assert.That(sent.Single().Sql, Does.Not.Contain("name"));
        SqlAssert.Matches(sent, "select student.school_type, student.grade, student.id from student");
        PatternPage.AssertShows(Db, "GroupedView", sent);
    }
}
