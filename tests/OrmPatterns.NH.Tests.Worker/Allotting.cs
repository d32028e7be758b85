using Catalogue.Identity.ScopedSequence;
using Catalogue.Identity.TypedId;
using Microsoft.Extensions.DependencyInjection;

namespace OrmPatterns.NH.Tests.Worker;

/// <summary>Takes ids and scoped numbers in concurrent units, of which each third rolls back.</summary>
public static class Allotting
{
    public static async Task RunAsync(Func<OrmPatternsBuilder, OrmPatternsBuilder> use)
    {
        await using var host = new ServiceCollection()
            .AddOrmPatterns(orm => use(orm).AddMapping<VoucherMap>().AddMapping<ArticleMap>())
            .BuildServiceProvider();
        await Task.WhenAll(
            Enumerable
                .Range(0, 4)
                .Select(_ =>
                    Task.Run(async () =>
                    {
                        for (var i = 0; i < 30; i++)
                        {
                            await host.GetRequiredService<IUnitOfWorkRunner>()
                                .RunAsync(
                                    async (services, ct) =>
                                    {
                                        var articles = services.GetRequiredService<IRepository<Article, ArticleId>>();
                                        await services
                                            .GetRequiredService<IRepository<Voucher, long>>()
                                            .AddAsync(new Voucher { Branch = $"branch {i % 2}" }, ct);
                                        await articles.AddAsync(
                                            new Article { Id = await articles.NextIdAsync(ct) },
                                            ct
                                        );
                                        if (i % 3 == 0)
                                        {
                                            services.GetRequiredService<IUnitOfWork>().SetRollbackOnly();
                                        }
                                    }
                                );
                        }
                    })
                )
        );
    }
}
