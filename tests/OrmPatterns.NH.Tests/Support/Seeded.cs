using CsCheck;

namespace OrmPatterns.NH.Tests.Support;

public static class Seeded
{
    /// <summary>The same values in every run, so that a failure can be repeated.</summary>
    public static List<T> Draw<T>(this Gen<T> generator, int count, ulong seed = 2024)
    {
        var random = new PCG(1, seed);
        return [.. Enumerable.Range(0, count).Select(_ => generator.Generate(random, null, out var size))];
    }
}
