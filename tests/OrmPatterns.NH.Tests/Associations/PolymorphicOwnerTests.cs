using Catalogue.Associations.PolymorphicOwner;

namespace OrmPatterns.NH.Tests.Associations;

[OnEveryDatabase]
public sealed class PolymorphicOwnerTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<Doctor>();

    [Test]
    public async Task Each_owner_sees_only_its_own_where_ids_coincide()
    {
        IDocumentOwner[] owners = [new User { Id = 1 }, new Doctor { Id = 1 }, new Patient { Id = 1 }];
        Array.ForEach(owners, owner =>
            owner.Documents.Add(new Document { Owner = owner, Title = owner.GetType().Name })
        );
        await Save(owners);

        var ofDoctor = await Statements(async work =>
        {
            var doctors = await work.Get<IDoctorRepository>().FindByDocumentsTitleAsync("Doctor");
            Assert.That(doctors.Single().Documents.Single().Title, Is.EqualTo("Doctor"));
        });
        SqlAssert.Matches(
            ofDoctor,
            "exists … document.owner_id = doctor.id and (document.owner_kind = 'doctor')",
            "join document on document.owner_id = doctor.id and (document.owner_kind = 'doctor')"
        );
        PatternPage.AssertShows(Db, "PolymorphicOwner", ofDoctor);

        await Read(async work =>
        {
            Assert.That((await work.Of<User>().FindByIdAsync(1)).Documents.Single().Title, Is.EqualTo("User"));
            Assert.That(await work.Get<IDoctorRepository>().FindByDocumentsTitleAsync("User"), Is.Empty);
            Assert.That(
                (await work.Of<Document>().FindAllAsync()).Single(x => x.Title == "Patient").Owner,
                Is.InstanceOf<Patient>()
            );
        });
        await Write(work => work.Of<Doctor>().DeleteAllByIdAsync([1]));
        await Write(work => work.Of<User>().DeleteByIdAsync(1));
        Assert.That(Db.Rows("select owner_kind || owner_id from document"), Is.EqualTo(["patient1"]));
    }
}
