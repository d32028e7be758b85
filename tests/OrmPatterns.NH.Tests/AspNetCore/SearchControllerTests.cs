using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Mvc;
using Microsoft.AspNetCore.Mvc.ApiExplorer;
using OrmPatterns.NH.Tests.Bank;

namespace OrmPatterns.NH.Tests.AspNetCore;

[OnEveryDatabase]
public sealed class SearchControllerTests(Engine engine) : WebFixture(engine)
{
    private IServiceProvider _services;

    [SetUp]
    public Task ServeControllers() =>
        Serve(app =>
        {
            _services = app.Services;
            app.MapControllers();
        });

    [Test]
    public void The_fields_are_parameters_of_the_action()
    {
        var action = _services
            .GetRequiredService<IApiDescriptionGroupCollectionProvider>()
            .ApiDescriptionGroups.Items.SelectMany(group => group.Items)
            .Single(description => description.RelativePath == "account-search");

        var names = action.ParameterDescriptions.Select(parameter => parameter.Name);
        Assert.That(names, Is.SupersetOf(["balance", "balance.gte", "sort", "page", "size"]).And.Unique);
    }

    [Test]
    public async Task The_action_reads_the_parameters_itself()
    {
        using var bad = await Client.GetAsync("/account-search?balance.gte=much");

        Assert.That(await bad.Content.ReadAsStringAsync(), Does.Contain("invalid-search"));
        Assert.That(await Client.GetStringAsync("/account-search?balance.gte=1&size=7"), Is.EqualTo("7"));
    }
}

[ApiController]
public sealed class AccountSearchController : ControllerBase
{
    private static readonly SearchFields<Account> Fields = new SearchFields<Account>().FilterAndSort(x => x.Balance);

    [HttpGet("/account-search")]
    [SearchFields(nameof(Fields))]
    public int Search(int? size) => Math.Min(size ?? int.MaxValue, Fields.Read(Request.Query).Page.Size);
}
