namespace OrmPatterns.NH.Tests.Support;

/// <summary>Unlike Progress, it reports at once.</summary>
public sealed class Reporter(Action<long> report) : IProgress<long>
{
    public void Report(long value) => report(value);
}
