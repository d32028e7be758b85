using Microsoft.Extensions.DependencyInjection;
using NHibernate;
using NHibernate.Dialect;
using NHibernate.Proxy;
using OrmPatterns.NH.Diagnostics.Capturing;
using OrmPatterns.NH.Features.Associations;
using OrmPatterns.NH.Features.Bulk;
using OrmPatterns.NH.Features.Filters;
using OrmPatterns.NH.Features.Json;
using OrmPatterns.NH.Features.Keys;
using OrmPatterns.NH.Features.Lifecycle;
using OrmPatterns.NH.Features.Persisters;
using OrmPatterns.NH.Features.SoftDelete;
using OrmPatterns.NH.Features.Tenancy;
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
        CollectionTypes.Install();
        var names = new NameRules(settings.NamingStrategy, database);
        var configuration = new OpenConfiguration { EntityNotFoundDelegate = new MissingRows() };
        configuration.SetNamingStrategy(names);
        foreach (var (name, value) in Defaults(database, connectionTicket))
        {
            configuration.SetProperty(name, value);
        }

        var collectionKeys = new CollectionKeys();
        var declarations = settings.Mappings.AddTo(configuration, collectionKeys);
        settings.Hooks.ForEach(hook => hook(services, configuration));
        ApplicationSettings.Check(configuration, database);
        configuration.BuildMappings();
        names.QuoteReservedSchemas(configuration);
        names.RenameInFragments(configuration);

        var model = new MappingModel(configuration, Dialect.GetDialect(configuration.Properties))
        {
            Time = services.GetService<TimeProvider>() ?? TimeProvider.System,
            FullText = database.FullText,
            Syntax = database.Syntax,
            CollectionKeys = collectionKeys,
        };
        if (ApplicationSettings.Is(configuration, Setting.Hbm2ddlKeyWords, "auto-quote"))
        {
            AutoQuotedNames.Restore(model, names.ReservedNames, database);
        }

        ValueMappings.UseExactTypes(model);
        JsonColumns.Prepare(model, settings.JsonOptions?.Invoke(services));
        settings.Filters.AddTo(model);
        TenantWrites.Install(model);
        declarations.ForEach(declaration => declaration.Apply(model));
        FilterSetup.Complete(model);
        CounterGenerator.Prepare(model);
        InstallListeners(model);
        EntityWriter.Install(model);
        MappingRepairs.Apply(model);
        InterfaceProxies.LoadEagerlyWhereImpossible(configuration);
        model.Warnings.AddRange(collectionKeys.Guessed(configuration).Select(fault => $"{fault.Cause} {fault.Remedy}"));
        model.Warnings.AddRange(collectionKeys.Overlapping(configuration));
        var checksProxies = !configuration.Properties.ContainsKey(Setting.UseProxyValidator);
        if (checksProxies)
        {
            configuration.SetProperty(Setting.UseProxyValidator, "false");
        }

        if (!settings.IsBeingVerified)
        {
            MappingFaults.Refuse(model, checksProxies);
        }

        return model;
    }

    /// <summary>Some listeners put themselves first in NHibernate's list. Among those, the one installed last runs first.</summary>
    private static void InstallListeners(MappingModel model)
    {
        var configuration = model.Configuration;
        SaveListeners.Install(model);
        HookListener.Install(model);
        AssociationRules.Install(model);
        KeyReferences.Install(model);
        VersionGuard.Install(configuration);
        MergedValues.Install(model);
        OrderedFlush.Install(configuration);
        GeneratedIdGuard.Install(configuration);
        TextKeyLoads.Install(configuration);
        CollectionLoads.Install(configuration);
        StrictLoads.Install(model);
        new NullElements().Install(configuration);
        CachedCollections.Install(model);
        CachedOneToOnes.Install(model);
        if (model.Filters.Exists(filter => filter is HostFilter))
        {
            var hiddenChildren = new HiddenChildren(model);
            SoftDeleteRule.Install(model, hiddenChildren);
            model.Feature<DeleteRules>().Add(hiddenChildren.DeleteAsync);
            var hasSoftDelete = model.Filters.Exists(filter => filter is SoftDeleteFilter);
            model.Feature<ChangeFeatures>().Deletes = hasSoftDelete ? new BulkMarks(model) : null;
        }

        DeleteGate.Install(model);
        DecimalOperands.Install(configuration);
        WidestBranch.Install(configuration);
        FractionParameter.Install(configuration);
        LoadWatcher.Install(configuration);
        PagingWatcher.Install(configuration);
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
