using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;

namespace OrmPatterns.NH.Diagnostics.Logging;

/// <summary>The loggers of one host. NHibernate's own are process-wide, and find their host through <see cref="Current"/>.</summary>
internal sealed class HostLog(ILoggerFactory factory, bool includesValues) : IDisposable
{
    public const string SqlCategory = "NHibernate.SQL";

    private static readonly AsyncLocal<HostLog?> Ambient = new();
    private static readonly List<HostLog> Live = [];
    private static volatile HostLog? _newest;

    private readonly ConcurrentDictionary<string, ILogger> _loggers = new();
    private volatile bool _isDisposed;

    /// <summary>The host of the running unit of work or start-up; outside those, the host that started last.</summary>
    public static HostLog? Current => Ambient.Value is { _isDisposed: false } ambient ? ambient : _newest;

    /// <summary>Stays false in most processes, and spares NHibernate's hottest paths the search for their host.</summary>
    public static bool AnyIncludesValues { get; private set; }

    public bool IncludesValues { get; } = includesValues;

    public ILogger Library { get; } = factory.CreateLogger("OrmPatterns.NH");

    public ILogger Sql { get; } = factory.CreateLogger(SqlCategory);

    /// <summary>Set where the host has asked for findings in its log.</summary>
    public FindingWarnings? Warnings { get; set; }

    public ILogger For(string category) =>
        _loggers.GetOrAdd(category, static (name, from) => from.CreateLogger(name), factory);

    public void Register()
    {
        lock (Live)
        {
            Live.Remove(this);
            Live.Add(this);
            _newest = this;
            AnyIncludesValues |= IncludesValues;
        }
    }

    /// <summary>Makes this the host of the calling async method and all that it calls.</summary>
    public void Enter() => Ambient.Value = this;

    public void Dispose()
    {
        _isDisposed = true;
        lock (Live)
        {
            Live.Remove(this);
            _newest = Live.LastOrDefault();
        }
    }
}
