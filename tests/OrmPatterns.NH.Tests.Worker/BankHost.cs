using FluentNHibernate.Mapping;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;

namespace OrmPatterns.NH.Tests.Worker;

/// <summary>A web app that moves money between versioned accounts.</summary>
public static class BankHost
{
    public static OrmPatternsBuilder AddBank(this OrmPatternsBuilder orm) =>
        orm.AddMapping<WalletMap>().AddMapping<TransferMap>().UseSchema(SchemaMode.Create);

    /// <summary>Prints its address once it listens, and serves until its input ends, so that it cannot outlive its test.</summary>
    public static async Task ServeAsync(Func<OrmPatternsBuilder, OrmPatternsBuilder> use, int port)
    {
        var builder = WebApplication.CreateSlimBuilder();
        builder.WebHost.UseUrls($"http://127.0.0.1:{port}");
        builder
            .Logging.SetMinimumLevel(LogLevel.Warning)
            .AddConsole(console => console.LogToStandardErrorThreshold = LogLevel.Trace);
        builder.Services.AddOrmPatterns(orm => use(orm).AddBank());
        await using var app = builder.Build();
        app.UseUnitOfWork();
        app.MapPost("/transfers", TransferAsync);
        app.MapGet("/total", async (IRepository<Wallet, int> wallets) =>
            (await wallets.FindAllAsync()).Sum(wallet => wallet.Balance)
        );
        await app.StartAsync();
        Console.WriteLine(app.Urls.Single());
        await Task.Run(Console.In.ReadToEnd);
    }

    /// <summary>A transfer that is to be declined is written first, so that its rollback has something to undo.</summary>
    private static async Task<IResult> TransferAsync(
        int id,
        int from,
        int to,
        int amount,
        bool decline,
        IRepository<Wallet, int> wallets,
        IRepository<Transfer, int> transfers,
        IUnitOfWork unit
    )
    {
        var payer = await wallets.FindByIdAsync(from);
        var payee = await wallets.FindByIdAsync(to);
        payer.Balance -= amount;
        payee.Balance += amount;
        await transfers.AddAsync(
            new Transfer
            {
                Id = id,
                Payer = payer,
                Payee = payee,
                Amount = amount,
            }
        );
        if (decline)
        {
            await unit.FlushAsync();
            return Results.BadRequest();
        }

        return Results.Ok(id);
    }
}

public class Wallet
{
    public virtual int Id { get; set; }

    public virtual int Version { get; set; }

    public virtual int Balance { get; set; }
}

public class Transfer
{
    public virtual int Id { get; set; }

    public virtual Wallet Payer { get; set; }

    public virtual Wallet Payee { get; set; }

    public virtual int Amount { get; set; }
}

public sealed class WalletMap : ClassMap<Wallet>
{
    public WalletMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Version(x => x.Version);
        Map(x => x.Balance).Not.Nullable().Check("Balance >= 0");
    }
}

public sealed class TransferMap : ClassMap<Transfer>
{
    public TransferMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        References(x => x.Payer, "Payer").Not.Nullable();
        References(x => x.Payee, "Payee").Not.Nullable();
        Map(x => x.Amount).Not.Nullable();
    }
}
