using Microsoft.Extensions.DependencyInjection;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Worker;

/// <summary>Runs many units of mixed kinds, and prints the live heap and the working set, in bytes, at five even points.</summary>
public static class Churning
{
    private const int Wallets = 10;

    public static async Task RunAsync(Func<OrmPatternsBuilder, OrmPatternsBuilder> use, int units)
    {
        await using var host = new ServiceCollection().AddOrmPatterns(orm => use(orm).AddBank()).BuildServiceProvider();
        var runner = host.GetRequiredService<IUnitOfWorkRunner>();
        await runner.RunAsync(
            (services, ct) =>
                Of(services).InsertAllAsync(Enumerable.Range(0, Wallets).Select(id => new Wallet { Id = id }), ct)
        );
        for (var n = 1; n <= units; n++)
        {
            try
            {
                await runner.RunAsync(
                    (services, ct) => WorkAsync(Of(services), n, ct),
                    new UnitOfWorkOptions { ReadOnly = n % 10 > 3 }
                );
            }
            catch (CheckViolationException) when (n % 100 == 0) { }

            if (n % (units / 5) == 0)
            {
                Console.WriteLine($"{GC.GetTotalMemory(forceFullCollection: true)} {Environment.WorkingSet}");
            }
        }
    }

    private static IRepository<Wallet, int> Of(IServiceProvider services) =>
        services.GetRequiredService<IRepository<Wallet, int>>();

    // Every unit has values of its own, which a cache that is keyed by them would keep.
    private static async Task WorkAsync(IRepository<Wallet, int> wallets, int n, CancellationToken cancellationToken)
    {
        var wallet = await wallets.FindByIdAsync(n / 10 % Wallets, cancellationToken);
        switch (n % 10)
        {
            case <= 2:
                wallet.Balance = n % 100 == 0 ? -1 : n;
                break;
            case 3:
                await wallets.UpdateAllAsync(
                    x => x.Id == wallet.Id,
                    set => set.Set(x => x.Balance, n),
                    cancellationToken
                );
                break;
            case 4:
                await wallets.Query().Where(x => x.Balance < n).ToListAsync(cancellationToken);
                break;
            case 5:
                await wallets
                    .Query()
                    .Where(x => x.Balance < n)
                    .AsView(x => new { x.Id, x.Balance })
                    .ToListAsync(cancellationToken);
                break;
            case 6:
                await wallets.Query().StreamAsync(cancellationToken).FirstAsync(cancellationToken);
                break;
            default:
                await wallets.FindAllByIdAsync([n, n % Wallets], cancellationToken);
                break;
        }
    }
}
