using Catalogue.Identity.DerivedIdentity;

namespace OrmPatterns.NH.Tests.Identity;

[OnEveryDatabase]
public sealed class DerivedIdentityTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<Machine>();

    [Test]
    public async Task The_details_take_the_key_of_their_line_and_lead_to_its_machine()
    {
        var machine = new Machine { Name = "press" };
        machine.Lines.Add(new MachineLine { Id = new(machine, 1), Name = "first" });
        machine.Lines.Add(new MachineLine { Id = new(machine, 2), Name = "second" });
        await Save(machine);
        var added = await Writes(async work =>
            await work.Get<IReportRepository>()
                .AddAsync(
                    new ReportDetails
                    {
                        Line = await work.Of<MachineLine, LineKey>().FindByIdAsync(machine.Lines[1].Id),
                        Text = "old",
                    }
                )
        );
        await Write(work =>
            work.Get<IReportRepository>().SaveAsync(new ReportDetails { Line = machine.Lines[1], Text = "new" })
        );

        var read = await Statements(async work =>
        {
            var report = (await work.Get<IReportRepository>().FindByLineIdMachineNameAsync("press")).Single();
            Assert.That(report.Text, Is.EqualTo("new"));
            Assert.That(report.Line.Name, Is.EqualTo("second"));
            Assert.That(report.Line.Id.Machine.Name, Is.EqualTo("press"));
            Assert.That(report.Id.Index, Is.EqualTo(2));
        });
        await Fails<ForeignKeyViolationException>(() =>
            Write(work => work.Of<Machine>().DeleteAllByIdAsync([machine.Id]))
        );
        SqlAssert.Matches(added, "from machine_line", "insert into report_details (text, machine_id, index)");
        SqlAssert.Matches(
            read,
            "join machine on machine.id = report_details.machine_id where machine.name = ?",
            "where machine_line.machine_id = ? and machine_line.index = ?",
            "from machine where machine.id = ?"
        );
        PatternPage.AssertShows(Db, "DerivedIdentity", added[^1]);
    }
}
