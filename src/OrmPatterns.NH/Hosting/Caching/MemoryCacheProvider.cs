using Microsoft.Extensions.Caching.Memory;
using Microsoft.Extensions.Internal;
using NHibernate;
using NHibernate.Cache;
using NHibernate.Cfg;
using Setting = NHibernate.Cfg.Environment;

namespace OrmPatterns.NH.Hosting.Caching;

internal sealed record CacheSettings(TimeSpan Expiry, int Capacity, IReadOnlyDictionary<string, TimeSpan> Regions);

/// <summary>A second-level cache in the process's memory, whose entries expire.</summary>
internal sealed class MemoryCacheProvider : ICacheProvider, ISystemClock
{
    // NHibernate makes the provider from its name while it builds the factory, so the settings cannot be arguments.
    private static readonly AsyncLocal<(CacheSettings Settings, TimeProvider Time)> Building = new();

    private readonly CacheSettings _settings;
    private readonly TimeProvider _time;

    public MemoryCacheProvider()
    {
        var building = Building.Value;
        _settings = building.Settings;
        _time = building.Time;
    }

    public DateTimeOffset UtcNow => _time.GetUtcNow();

    public static ISessionFactory BuildFactory(Configuration configuration, CacheSettings? settings, TimeProvider time)
    {
        if (settings is not null)
        {
            Building.Value = (settings, time);
            configuration.SetProperty(Setting.CacheProvider, typeof(MemoryCacheProvider).AssemblyQualifiedName);
            configuration.Properties.TryAdd(Setting.UseQueryCache, "true");
        }

        return configuration.BuildSessionFactory();
    }

#pragma warning disable CS0618 // The interface still returns the obsolete type.
    public ICache BuildCache(string regionName, IDictionary<string, string> properties)
#pragma warning restore CS0618
    {
        // Without the time of a table's last change, cached queries of it would pass for fresh.
        var keepsAll = regionName.EndsWith(nameof(UpdateTimestampsCache), StringComparison.Ordinal);
        var entries = new MemoryCache(
            new MemoryCacheOptions { Clock = this, SizeLimit = keepsAll ? null : _settings.Capacity }
        );
        return new Region(
            regionName,
            entries,
            keepsAll ? null : _settings.Regions.GetValueOrDefault(regionName, _settings.Expiry)
        );
    }

    public long NextTimestamp() => Timestamper.Next();

    public void Start(IDictionary<string, string> properties) { }

    public void Stop() { }

    private sealed class Region(string name, MemoryCache entries, TimeSpan? expiry) : CacheBase
    {
        private readonly MemoryCacheEntryOptions _options = new()
        {
            AbsoluteExpirationRelativeToNow = expiry,
            Size = 1,
        };

        public override int Timeout => Timestamper.OneMs * 60_000;

        public override string RegionName => name;

        public override object? Get(object key) => entries.Get(key);

        public override void Put(object key, object value) => entries.Set(key, value, _options);

        public override void Remove(object key) => entries.Remove(key);

        public override void Clear() => entries.Clear();

        public override void Destroy() => entries.Dispose();

        // NHibernate's strategies lock within the process themselves.
        public override object? Lock(object key) => null;

        public override void Unlock(object key, object lockValue) { }

        public override long NextTimestamp() => Timestamper.Next();
    }
}
