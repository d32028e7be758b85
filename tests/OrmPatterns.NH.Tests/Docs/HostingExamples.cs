using FluentNHibernate.Mapping;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using NHibernate.Type;

namespace OrmPatterns.NH.Tests.Docs.HostingPages;

public class Payment
{
    public virtual int Id { get; set; }
    public virtual string Currency { get; set; } = "";
    public virtual decimal Amount { get; set; }
    public virtual DateTime PaidAt { get; set; }
}

public sealed class PaymentMap : ClassMap<Payment>
{
    public PaymentMap()
    {
        Id(x => x.Id);
        Map(x => x.Currency).Length(3);
        Map(x => x.Amount).Precision(10).Scale(2);
        Map(x => x.PaidAt).CustomType<UtcDateTimeType>();
    }
}

/// <summary>The examples of the pages on units of work, hosting, databases and values.</summary>
public static class HostingExamples
{
    public static void Register(IServiceCollection services)
    {
        services.AddOrmPatterns(orm =>
            orm.UseSqlite("Data Source=store.db").AddMappingsFromAssemblyOf<Artist>().UseSchema(SchemaMode.Create)
        );
    }

    public static void Configure(OrmPatternsBuilder orm)
    {
        orm.UseSqlite("Data Source=store.db");
        orm.UsePostgreSql("Host=localhost;Database=store;Username=app");
        orm.ConfigureNHibernate(configuration => configuration.SetProperty("adonet.batch_size", "100"));
        orm.UseSecondLevelCache(TimeSpan.FromMinutes(5));
    }

    public static void Map(WebApplication app)
    {
        app.UseUnitOfWork();
        app.MapPut("/artists/{id}/name", async (int id, string name, IRepository<Artist, int> artists) =>
        {
            var artist = await artists.FindByIdAsync(id);
            if (artist is null)
            {
                return Results.NotFound();
            }

            artist.Name = name;
            return Results.NoContent();
        });
    }

    public static async Task RetryAsync(IUnitOfWorkRunner runner)
    {
        await runner.RunAsync(PlaceOrderAsync, new UnitOfWorkOptions { MaxAttempts = 3 });

        static Task PlaceOrderAsync(IServiceProvider services, CancellationToken ct) => Task.CompletedTask;
    }
}
