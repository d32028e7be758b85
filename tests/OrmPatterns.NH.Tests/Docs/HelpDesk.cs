using FluentNHibernate.Mapping;
using Microsoft.AspNetCore.Builder;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Docs.Tenants;

public interface IOfTenant
{
    int Tenant { get; set; }
}

public interface IRemovable
{
    DateTimeOffset? RemovedAt { get; set; }
}

public class Ticket : IOfTenant, IRemovable
{
    public virtual int Id { get; set; }
    public virtual int Tenant { get; set; }
    public virtual DateTimeOffset? RemovedAt { get; set; }
    public virtual int Number { get; set; }
    public virtual string Subject { get; set; } = "";
}

public sealed class TicketMap : ClassMap<Ticket>
{
    public TicketMap()
    {
        Id(x => x.Id);
        Map(x => x.Tenant).Not.Nullable();
        Map(x => x.RemovedAt);
        Map(x => x.Subject).Unique();
        this.ScopedSequence(x => x.Number, x => x.Tenant);
    }
}

public sealed class Caller
{
    public int Tenant { get; set; }
}

/// <summary>The examples of the pages on tenants and soft delete.</summary>
public static class HelpDesk
{
    public static void Register(IServiceCollection services, OrmPatternsBuilder orm)
    {
        services.AddScoped<Caller>();
        orm.AddTenancy<IOfTenant, int>(row => row.Tenant, services => services.GetRequiredService<Caller>().Tenant);
        orm.AddSoftDelete<IRemovable>(row => row.RemovedAt);
    }

    public static void Map(WebApplication app)
    {
        app.MapPost("/tickets", (Ticket ticket, IRepository<Ticket, int> tickets) => tickets.AddAsync(ticket));
        app.MapPut("/tickets", (Ticket ticket, IRepository<Ticket, int> tickets) => tickets.SaveAsync(ticket));
        app.MapGet("/tickets", (IRepository<Ticket, int> tickets) => tickets.FindAllAsync());
    }

    public static async Task UseAsync(IUnitOfWork unit, IRepository<Ticket, int> tickets, DateTimeOffset lastYear)
    {
        using (unit.AcrossTenants())
        {
            var total = await tickets.CountAsync();
        }

        await tickets.DeleteByIdAsync(7);
        using (unit.IncludeDeleted())
        {
            var deleted = await tickets.Query().Where(x => x.RemovedAt != null).ToListAsync();
        }

        await tickets.RestoreByIdAsync(7);
        await tickets.PurgeAllAsync(x => x.RemovedAt < lastYear);
    }
}
