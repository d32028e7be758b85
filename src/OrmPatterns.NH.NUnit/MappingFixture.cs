using System.Collections.Concurrent;
using NUnit.Framework;
using NUnit.Framework.Interfaces;
using NUnit.Framework.Internal;
using NUnit.Framework.Internal.Builders;
using OrmPatterns.NH.Verification;

namespace OrmPatterns.NH;

/// <summary>Derive from it to get a named test case for each entity and check. What could not be checked is inconclusive.</summary>
public abstract class MappingFixture
{
    // The verifiers are keyed by the fixture's suite, because NUnit may make an instance for each case.
    private static readonly ConcurrentDictionary<string, Lazy<MappingVerifier>> Running = new();

    /// <summary>Call it without an argument.</summary>
    /// <param name="context">
    /// Unused. Its type makes the derived class's assembly refer to NUnit, without which the runner would find no test in it.
    /// </param>
    protected MappingFixture(TestContext? context = null) => _ = context;

    private static string Suite
    {
        get
        {
            ITest test = TestExecutionContext.CurrentContext.CurrentTest;
            while (test is not TestFixture && test.Parent is { } parent)
            {
                test = parent;
            }

            return test.Id;
        }
    }

    /// <summary>Closes the database after the last case. NUnit calls it.</summary>
    [OneTimeTearDown]
    public static async Task CloseVerifierAsync()
    {
        if (Running.TryRemove(Suite, out var verifier) && verifier.IsValueCreated)
        {
            await verifier.Value.DisposeAsync().ConfigureAwait(false);
        }
    }

    /// <summary>Runs one check. NUnit calls it.</summary>
    /// <param name="check">The name of the check.</param>
    /// <param name="listed">How many checks there were when the cases were listed.</param>
    [Cases]
    public async Task VerifyAsync(string check, int listed)
    {
        var checks = Running.GetOrAdd(Suite, _ => new Lazy<MappingVerifier>(CreateVerifier)).Value.Checks;
        var toRun = checks.FirstOrDefault(candidate => candidate.Name == check) ?? checks[0];
        var result = await toRun.RunAsync().ConfigureAwait(false);
        if (result.Outcome == MappingOutcome.Failed)
        {
            Assert.Fail(result.ToString());
        }
        else if (checks.Count != listed)
        {
            Assert.Fail(
                $"{listed} cases were listed, but there are {checks.Count} checks. CreateVerifier must give the maps also before any set-up has run; it needs no connection then."
            );
        }
        else if (result.Outcome == MappingOutcome.Warned)
        {
            Assert.Warn(result.ToString());
        }
        else if (result.Outcome == MappingOutcome.Incomplete)
        {
            Assert.Inconclusive(result.ToString());
        }
    }

    /// <summary>Says what to verify. It is called to list the cases, before any set-up, and once more to run them.</summary>
    protected abstract MappingVerifier CreateVerifier();

    [AttributeUsage(AttributeTargets.Method)]
    private sealed class CasesAttribute : NUnitAttribute, ITestBuilder, IImplyFixture
    {
        public IEnumerable<TestMethod> BuildFrom(IMethodInfo method, Test? suite)
        {
            var names = NamesOf(suite!);
            return names.Select(name =>
                new NUnitTestCaseBuilder().BuildTestMethod(
                    method,
                    suite,
                    new TestCaseParameters([name, names.Count]) { TestName = name }
                )
            );
        }

        private static List<string> NamesOf(Test suite)
        {
            try
            {
                var fixture = (MappingFixture)Reflect.Construct(suite.TypeInfo!.Type, suite.Arguments);
                var verifier = fixture.CreateVerifier();
                var names = verifier.Checks.Select(check => check.Name).ToList();
                verifier.DisposeAsync().AsTask().GetAwaiter().GetResult();
                return names;
            }
            catch (Exception)
            {
                // The one case that is left fails with the cause.
                return [MappingChecks.Startup];
            }
        }
    }
}
