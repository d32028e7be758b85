using FluentNHibernate.Mapping;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Json;
using Microsoft.Extensions.Options;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Docs.FeaturePages;

public sealed class Settings
{
    public string? Theme { get; set; }
    public int PageSize { get; set; } = 20;
    public List<string> Languages { get; set; } = [];
}

public class Contact
{
    public virtual int Id { get; set; }
    public virtual string Email { get; set; } = "";
    public virtual string Name { get; set; } = "";
    public virtual string? Phone { get; set; }
    public virtual Settings Settings { get; set; } = new();
}

public sealed class ContactMap : ClassMap<Contact>
{
    public ContactMap()
    {
        Id(x => x.Id);
        Map(x => x.Email).Unique();
        Map(x => x.Name);
        Map(x => x.Phone);
        this.Json(x => x.Settings);
        this.JsonIndex(x => x.Settings.Theme);
    }
}

public class Category
{
    public virtual int Id { get; set; }
    public virtual string Name { get; set; } = "";
    public virtual Category? Parent { get; set; }
}

public class Job
{
    public virtual int Id { get; set; }
    public virtual DateTimeOffset Due { get; set; }
    public virtual bool IsDone { get; set; }
}

public interface IJobRepository : IRepository<Job, int>
{
    [Lock(RowLockMode.SkipLocked)]
    Task<List<Job>> FindTop10ByIsDoneFalseOrderByIdAsync();
}

/// <summary>The examples of the pages on JSON, upserts, trees and job queues.</summary>
public static class FeatureExamples
{
    public static void Options(OrmPatternsBuilder orm)
    {
        orm.UseJsonOptions(services => services.GetRequiredService<IOptions<JsonOptions>>().Value.SerializerOptions);
    }

    public static async Task<object> Json(IRepository<Contact, int> contacts)
    {
        var names = await contacts
            .Query()
            .Where(x => x.Settings.Theme == "dark" && x.Settings.Languages.Contains("fr"))
            .OrderBy(x => x.Settings.PageSize)
            .Select(x => x.Name)
            .ToListAsync();
        return names;
    }

    public static async Task Upsert(IRepository<Contact, int> contacts, IEnumerable<Contact> imported)
    {
        await contacts.UpsertAllAsync(imported, match: x => x.Email, update: x => new { x.Name, x.Phone });
    }

    public static async Task<object> Trees(IRepository<Category, int> categories, int id)
    {
        var start = categories.Query().Where(x => x.Id == id);
        var below = await start.Descendants(x => x.Parent).OrderBy(x => x.Name).ToListAsync();
        var twoAbove = await start.Ancestors(x => x.Parent, depth: 2).ToListAsync();
        return below.Concat(twoAbove);
    }

    public static async Task Claim(IUnitOfWorkRunner runner, DateTimeOffset now, Func<Job, Task> run)
    {
        await runner.RunAsync(
            async (services, ct) =>
            {
                var jobs = services.GetRequiredService<IRepository<Job, int>>();
                var due = jobs.Query().Where(x => !x.IsDone && x.Due <= now).OrderBy(x => x.Id);
                foreach (var job in await due.Take(10).SkipLocked().ToListAsync(ct))
                {
                    await run(job);
                    job.IsDone = true;
                }
            }
        );
    }

    public static async Task<string> Migrate(IServiceProvider services)
    {
        var options = new MigrationOptions().RenameColumn("artist", "title", "name");
        var next = await services.GetRequiredService<DatabaseSchema>().GetMigrationScriptAsync(options);
        return next;
    }

    public static void Describe(WebApplication app, SearchFields<Contact> fields, Func<HttpRequest, Task> search)
    {
        app.MapGet("/contacts", search).WithSearchFields(fields);
    }
}
