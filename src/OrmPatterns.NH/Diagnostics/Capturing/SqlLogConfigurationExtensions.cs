using NHibernate;
using NHibernate.AdoNet;
using NHibernate.Cfg;
using NHibernate.Engine;
using NHibernate.Util;
using OrmPatterns.NH.Diagnostics.Capturing;
using Setting = NHibernate.Cfg.Environment;

namespace OrmPatterns.NH;

/// <summary>SQL inspection for an application that builds its own session factory.</summary>
public static class SqlLogConfigurationExtensions
{
    /// <summary>
    /// Lets <see cref="SqlLog"/>, the inspector page and telemetry see the statements of this configuration, on any database.
    /// It changes no statement. Call it last, before <c>BuildSessionFactory</c>. <c>AddOrmPatterns</c> does not need it.
    /// </summary>
    public static Configuration EnableSqlLog(this Configuration configuration)
    {
        ArgumentNullException.ThrowIfNull(configuration);
        var innerFactory = configuration.GetProperty(Setting.BatchStrategy) is { Length: > 0 } name
            ? ReflectHelper.ClassForName(name)
            : typeof(DriversChoice);
        if (innerFactory.Assembly == typeof(SqlLog).Assembly && innerFactory != typeof(DriversChoice))
        {
            return configuration;
        }

        LoadWatcher.Install(configuration);
        PagingWatcher.Install(configuration);
        return configuration.SetProperty(
            Setting.BatchStrategy,
            typeof(ObservedBatcher.Factory<>).MakeGenericType(innerFactory).AssemblyQualifiedName
        );
    }

    /// <summary>The batcher that NHibernate takes where none is set.</summary>
    internal sealed class DriversChoice : IBatcherFactory
    {
        private IBatcherFactory? _chosen;

        public IBatcher CreateBatcher(ConnectionManager connectionManager, IInterceptor interceptor)
        {
            var factory = connectionManager.Factory;
            _chosen ??=
                factory.Settings.AdoBatchSize > 0
                && factory.ConnectionProvider.Driver
                    is IEmbeddedBatcherFactoryProvider { BatcherFactoryClass: { } type }
                    ? (IBatcherFactory)Setting.ObjectsFactory.CreateInstance(type)
                    : new NonBatchingBatcherFactory();
            return _chosen.CreateBatcher(connectionManager, interceptor);
        }
    }
}
