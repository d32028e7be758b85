[assembly: Parallelizable(ParallelScope.Fixtures)]
[assembly: FixtureLifeCycle(LifeCycle.InstancePerTestCase)]

namespace OrmPatterns.NH.Tests;

[SetUpFixture]
public sealed class SuiteSetUp
{
    // Tests block threads on purpose, and the pool adds them slowly.
    [OneTimeSetUp]
    public static void Start() => ThreadPool.SetMinThreads(32, 32);

    [OneTimeTearDown]
    public static void Stop() => PostgreSqlServer.Stop();
}
