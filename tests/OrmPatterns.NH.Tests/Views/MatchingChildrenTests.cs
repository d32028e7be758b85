using Catalogue.Views.MatchingChildren;

namespace OrmPatterns.NH.Tests.Views;

[OnEveryDatabase]
public sealed class MatchingChildrenTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<Request>();

    [Test]
    public async Task Pages_count_requests_and_hold_only_the_matching_services()
    {
        var requests = Enumerable.Range(1, 9).Select(id => new Request { Id = id }).ToList();
        requests.ForEach(request => Array.ForEach(["a", "b", "c"], name => request.Services.Add(
                    new Service
                    {
                        Request = request,
                        Name = name,
                        Status = request.Id > 2 && name != "b" ? Status.Done : Status.Open,
                    }
                )));
        await Save(requests);

        var sent = await Statements(async work =>
        {
            var done = await work.Get<IRequestRepository>().WithServicesAsync(Status.Done, PageRequest.Of(1, 3));
            var open = await work.Get<IRequestRepository>().WithServicesAsync(Status.Open, PageRequest.Of(0, 3));
            Assert.That(
                done.Items.Concat(open.Items).Select(x => x.Id + string.Concat(x.Services)),
                Is.EqualTo(["6ac", "7ac", "8ac", "1abc", "2abc", "3b"])
            );
            Assert.That(done.TotalCount, Is.EqualTo(7));
            Assert.That(open.TotalCount, Is.EqualTo(9));
        });
        const string Requests =
            "count(*) … from request where exists … service.status = ?) order by request.id limit ?";
        const string Services = "from service where service.request_id in (?) and service.status = ?";
        SqlAssert.Matches(sent, Requests, Services, Requests, Services);
        PatternPage.AssertShows(Db, "MatchingChildren", sent[..2]);
    }
}
