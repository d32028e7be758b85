// A further host on a test's database, for what only several processes can show.
using Catalogue.Identity.ScopedSequence;
using Catalogue.Identity.TypedId;
using Microsoft.Extensions.DependencyInjection;
using OrmPatterns.NH;

if (args is not ["allot", var engine, var connectionString])
{
    Console.Error.WriteLine("Usage: allot <engine> <connection string>");
    return 2;
}

var driver = engine == "SqliteOnMicrosoftDriver" ? SqliteDriver.MicrosoftDataSqlite : SqliteDriver.Automatic;
await using var host = new ServiceCollection()
    .AddOrmPatterns(orm => (engine == "PostgreSql" ? orm.UsePostgreSql(connectionString) : orm.UseSqlite(connectionString, driver))
        .UseSnakeCaseNames().AddMapping<VoucherMap>().AddMapping<ArticleMap>())
    .BuildServiceProvider();

await Task.WhenAll(Enumerable.Range(0, 4).Select(_ => Task.Run(async () =>
{
    for (var i = 0; i < 30; i++)
    {
        await host.GetRequiredService<IUnitOfWorkRunner>().RunAsync(async (services, ct) =>
        {
            var articles = services.GetRequiredService<IRepository<Article, ArticleId>>();
            await services.GetRequiredService<IRepository<Voucher, long>>().AddAsync(new Voucher { Branch = $"branch {i % 2}" }, ct);
            await articles.AddAsync(new Article { Id = await articles.NextIdAsync(ct) }, ct);
            if (i % 3 == 0)
            {
                services.GetRequiredService<IUnitOfWork>().SetRollbackOnly();
            }
        });
    }
})));
return 0;
