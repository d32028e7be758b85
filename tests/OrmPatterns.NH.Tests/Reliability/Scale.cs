namespace OrmPatterns.NH.Tests.Reliability;

/// <summary>The reliability tests run in a quick form, unless ORMPATTERNS_LONG is set.</summary>
public static class Scale
{
    public static int Of(int quick, int full) =>
        Environment.GetEnvironmentVariable("ORMPATTERNS_LONG") is { Length: > 0 } ? full : quick;

    public static void Report(string figures) =>
        TestContext.Out.WriteLine($"{TestContext.CurrentContext.Test.FullName}: {figures}");

    /// <summary>The limit only keeps a test from hanging.</summary>
    public static async Task UntilAsync(Func<Task<bool>> condition, string what)
    {
        for (var end = DateTime.UtcNow.AddMinutes(1); !await condition(); await Task.Delay(20))
        {
            Assert.That(DateTime.UtcNow, Is.LessThan(end), $"It never came about that {what}.");
        }
    }

    public static Task UntilAsync(Func<bool> condition, string what) =>
        UntilAsync(() => Task.FromResult(condition()), what);
}
