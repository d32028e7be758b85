using MusicStore;

try
{
    if (args is ["tour", .. var options])
    {
        return await Tour.RunAsync(options);
    }

    await using var app = Store.Build(WebApplication.CreateBuilder(args), defaultFile: "musicstore.db");
    await Store.StartAsync(app);
    await app.WaitForShutdownAsync();
    return 0;
}
catch (Exception failure) when (failure is StartupException or UsageException)
{
    Console.Error.WriteLine(failure.Message);
    return 1;
}
