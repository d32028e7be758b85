using Microsoft.Extensions.Logging;
using NHibernate;

namespace OrmPatterns.NH.Diagnostics.Logging;

/// <summary>Sends NHibernate's log to the host's <see cref="ILogger"/>, without data values unless the host allows them.</summary>
internal sealed class NHibernateLogBridge : INHibernateLoggerFactory
{
    /// <summary>Installs the bridge, unless the application has given NHibernate a logger of its own.</summary>
    public static void Install()
    {
        if (NHibernateLogger.For(nameof(NHibernate)).GetType().Name.StartsWith("NoLogging", StringComparison.Ordinal))
        {
            NHibernateLogger.SetLoggersFactory(new NHibernateLogBridge());
        }
    }

    public INHibernateLogger LoggerFor(string keyName) => new Logger(keyName);

    public INHibernateLogger LoggerFor(Type type) => new Logger(type.FullName ?? type.Name);

    private sealed class Logger(string category) : INHibernateLogger
    {
        // These categories log only mappings and queries. The others may be handed ids or entities.
        private readonly bool _seesNoData =
            category.StartsWith("NHibernate.Cfg", StringComparison.Ordinal)
            || category.StartsWith("NHibernate.Dialect", StringComparison.Ordinal)
            || category.StartsWith("NHibernate.Tuple", StringComparison.Ordinal)
            || category.StartsWith("NHibernate.Engine.Cascade", StringComparison.Ordinal);

        public bool IsEnabled(NHibernateLogLevel logLevel) => Target(logLevel) is not null;

        public void Log(NHibernateLogLevel logLevel, NHibernateLogValues state, Exception? exception)
        {
            if (Target(logLevel) is not { } host)
            {
                return;
            }

            // NHibernate logs such a failure on its way to the caller, who decides whether it is an error.
            // Its warning about binary serialization is void, as .NET has none.
            var isNoise =
                exception is HibernateException
                || state.Format.Contains("is not Serializable", StringComparison.Ordinal);
            var logger = host.For(category);
            var level = isNoise ? LogLevel.Debug : LevelOf(logLevel);
            if (!host.IncludesValues && !_seesNoData)
            {
                var hidden = Array.ConvertAll(state.Args, _ => (object)"[hidden]");
                state = new NHibernateLogValues(
                    state.Format == exception?.Message ? exception.GetType().Name : state.Format,
                    hidden
                );
                exception = null;
            }

            logger.Log(level, default, state, exception, static (values, _) => values.ToString());
        }

        // NHibernate reports every cascade as information, and every value as debug output, so both go one level down.
        private static LogLevel LevelOf(NHibernateLogLevel level) =>
            level switch
            {
                NHibernateLogLevel.Trace or NHibernateLogLevel.Debug => LogLevel.Trace,
                NHibernateLogLevel.Info => LogLevel.Debug,
                NHibernateLogLevel.Warn => LogLevel.Warning,
                NHibernateLogLevel.Error => LogLevel.Error,
                _ => LogLevel.Critical,
            };

        private HostLog? Target(NHibernateLogLevel level)
        {
            // The statement recorder writes the SQL category, with durations and row counts.
            var holdsValues = level <= NHibernateLogLevel.Debug;
            if ((holdsValues && !HostLog.AnyIncludesValues) || category == HostLog.SqlCategory)
            {
                return null;
            }

            var host = HostLog.Current;
            return
                host is not null
                && (host.IncludesValues || !holdsValues)
                && host.For(category).IsEnabled(LevelOf(level))
                ? host
                : null;
        }
    }
}
