using Catalogue.Associations.NaturalKeyJoin;

namespace OrmPatterns.NH.Tests.Associations;

[OnEveryDatabase]
public sealed class NaturalKeyJoinTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<Project>();

    [Test]
    public async Task Queries_and_batch_loads_join_on_the_request_number()
    {
        var projects = Enumerable.Range(1, 20).Select(i => new Project { RequestNumber = $"R-{i}" }).ToList();
        projects.ForEach(project =>
            Array.ForEach(["open", project.RequestNumber], name =>
                project.Actions.Add(new ProjectAction { Project = project, Name = name })
            )
        );
        await Save(projects);

        var byProject = await Statements(async work =>
            Assert.That(
                (await work.Get<IProjectRepository>().FindByActionsNameAsync("open")).Count(x =>
                    x.Actions.Any(action => action.Name == x.RequestNumber)
                ),
                Is.EqualTo(20)
            )
        );
        var byAction = await Statements(async work =>
            Assert.That(
                (await work.Of<ProjectAction>().FindAllAsync()).Count(x => x.Project.RequestNumber == x.Name),
                Is.EqualTo(20)
            )
        );

        SqlAssert.Matches(
            byProject,
            "exists … project_action.request_number = project.request_number",
            "from project_action where project_action.request_number in ("
        );
        SqlAssert.Matches(byAction, "join project on project.request_number = project_action.request_number");
        Assert.That(await Write(work => work.Of<Project>().DeleteAllByIdAsync([projects[0].Id])), Is.EqualTo(1));
        Assert.That(Db.Count("project_action"), Is.EqualTo(38));
        PatternPage.AssertShows(Db, "NaturalKeyJoin", byProject);
    }
}
