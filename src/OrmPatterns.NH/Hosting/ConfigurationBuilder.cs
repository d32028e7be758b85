using Microsoft.Extensions.DependencyInjection;
using NHibernate;
using NHibernate.Dialect;
using NHibernate.Proxy;
using OrmPatterns.NH.Diagnostics.Capturing;
using OrmPatterns.NH.Features.Filters;
using OrmPatterns.NH.Features.Keys;
using OrmPatterns.NH.Features.Lifecycle;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Sessions.UnitsOfWork;
using OrmPatterns.NH.Storage.Providers;
using Setting = NHibernate.Cfg.Environment;

namespace OrmPatterns.NH.Hosting;

/// <summary>Turns the host's settings into bound mappings. It needs no connection.</summary>
internal static class ConfigurationBuilder
{
    public static MappingModel Build(
        OrmPatternsBuilder settings,
        Database database,
        string connectionTicket,
        IServiceProvider services
    )
    {
        PrivateMembers.Check();
        DetachedCollections.Install();
        var names = new NameRules(settings.NamingStrategy, database);
        var configuration = new OpenConfiguration { EntityNotFoundDelegate = new MissingRows() };
        configuration.SetNamingStrategy(names);
        foreach (var (name, value) in Defaults(database, connectionTicket))
        {
            configuration.SetProperty(name, value);
        }

        var declarations = settings.Mappings.AddTo(configuration);
        settings.Hooks.ForEach(hook => hook(services, configuration));
        ApplicationSettings.Check(configuration, database);
        configuration.BuildMappings();
        names.RenameInFragments(configuration);

        var model = new MappingModel(configuration, Dialect.GetDialect(configuration.Properties))
        {
            Time = services.GetService<TimeProvider>() ?? TimeProvider.System,
            FullText = database.FullText,
        };
        if (ApplicationSettings.Is(configuration, Setting.Hbm2ddlKeyWords, "auto-quote"))
        {
            AutoQuotedNames.Restore(model, names.ReservedSpellings, database);
        }

        ValueMappings.UseExactTypes(model);
        var filters = settings.Filters.ConvertAll(declared => new HostFilter(model, declared));
        model.Filters.AddRange(filters);
        declarations.ForEach(declaration => declaration.Apply(model));
        filters.ForEach(filter => filter.Define());
        if (filters.Count > 0)
        {
            configuration.EventListeners.DeleteEventListeners =
            [
                new HiddenChildren(filters, model),
                .. configuration.EventListeners.DeleteEventListeners,
            ];
        }

        CounterGenerator.Prepare(model);
        SaveListeners.Install(model);
        HookListener.Install(model);
        KeyReferences.Install(model);
        VersionGuard.Install(configuration);
        OrderedFlush.Install(configuration);
        GeneratedIdGuard.Install(configuration);
        TextKeyLoads.Install(configuration);
        DecimalOperands.Install(configuration);
        LoadWatcher.Install(configuration);
        PagingWatcher.Install(configuration);
        MappingRepairs.Apply(model);
        var checksProxies = configuration.Properties.TryAdd(Setting.UseProxyValidator, "false");
        if (!settings.IsBeingVerified)
        {
            MappingFaults.Refuse(configuration, checksProxies);
        }

        return model;
    }

    private static Dictionary<string, string> Defaults(Database database, string connectionTicket) =>
        new()
        {
            [Setting.Dialect] = NameOf(database.DialectType),
            [Setting.ConnectionProvider] = NameOf(typeof(ManagedConnectionProvider)),
            [Setting.ConnectionString] = connectionTicket,
            [Setting.TransactionStrategy] = NameOf(typeof(SessionTransactionFactory)),
            [Setting.CurrentSessionContextClass] = NameOf(typeof(UnitSessionContext)),
            [Setting.BatchStrategy] = NameOf(typeof(WriteBatcherFactory)),
            [Setting.SqlExceptionConverter] = NameOf(typeof(ValueFreeMessages)),
            [Setting.QueryLinqProvider] = NameOf(typeof(LinqProvider)),

            [Setting.QueryTranslator] = NameOf(typeof(HqlTranslatorFactory)),
            [Setting.DefaultBatchFetchSize] = "100",
            [Setting.BatchFetchStyle] = "Dynamic",
            [Setting.BatchSize] = "500",
            [Setting.BatchVersionedData] = "true",

            [Setting.QueryPlanCacheMaxSize] = "2048",

            // DateTime.Now in a query is the host's clock, as in C#, not the server's in the connection's time zone.
            [Setting.LinqToHqlLegacyPreEvaluation] = "true",

            // The dialects know their keywords, and a Guid for each session only costs time.
            [Setting.Hbm2ddlKeyWords] = "none",
            [Setting.TrackSessionId] = "false",
        };

    private static string NameOf(Type type) => type.AssemblyQualifiedName!;

    /// <summary>Keeps the id, which is data, out of the message.</summary>
    private sealed class MissingRows : IEntityNotFoundDelegate
    {
        public void HandleEntityNotFound(string entityName, object id) => throw new MissingRowException(id, entityName);

        private sealed class MissingRowException(object id, string entityName) : ObjectNotFoundException(id, entityName)
        {
            public override string Message =>
                $"A reference to {Names.Short(EntityName)} was read, but no row has its id. Use FindByIdAsync where the row may be missing.";
        }
    }
}
