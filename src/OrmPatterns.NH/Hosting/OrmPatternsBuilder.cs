using System.Linq.Expressions;
using System.Reflection;
using System.Text.Json;
using FluentNHibernate.Conventions;
using NHibernate.Cfg;
using OrmPatterns.NH.Features.Filters;
using OrmPatterns.NH.Hosting.Caching;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Repositories;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH;

/// <summary>The settings of one database. <c>UseSqlite</c> and <c>UsePostgreSql</c> come with the provider packages.</summary>
public sealed class OrmPatternsBuilder
{
    internal OrmPatternsBuilder() { }

    internal Func<IServiceProvider, Database>? Database { get; private set; }

    internal MappingSources Mappings { get; } = new();

    internal List<RepositoryRegistration> Repositories { get; } = [];

    internal FilterSetup Filters { get; } = new();

    internal Func<IServiceProvider, JsonSerializerOptions>? JsonOptions { get; private set; }

    internal CacheSettings? Cache { get; private set; }

    internal INamingStrategy NamingStrategy { get; private set; } = DefaultNamingStrategy.Instance;

    internal List<Action<IServiceProvider, Configuration>> Hooks { get; } = [];

    internal SchemaMode SchemaMode { get; private set; }

    internal bool LogsValues { get; private set; }

    internal SqlFindingOptions? LoggedFindings { get; private set; }

    /// <summary>Set by mapping verification, which reports by rule what start-up would refuse.</summary>
    internal bool IsBeingVerified { get; set; }

    internal bool ChecksReadOnlyUnits { get; private set; } = true;

    internal int? SurveyLimit { get; private set; }

    /// <summary>Adds the Fluent maps, the mappings by code and the embedded hbm.xml files of the type's assembly.</summary>
    /// <param name="where">Takes only the map classes that it accepts, and no hbm.xml.</param>
    public OrmPatternsBuilder AddMappingsFromAssemblyOf<T>(Func<Type, bool>? where = null) =>
        AddMappingsFromAssembly(typeof(T).Assembly, where);

    /// <summary>Adds the Fluent maps, the mappings by code and the embedded hbm.xml files of the assembly.</summary>
    /// <param name="assembly">The assembly to search.</param>
    /// <param name="where">Takes only the map classes that it accepts, and no hbm.xml.</param>
    public OrmPatternsBuilder AddMappingsFromAssembly(Assembly assembly, Func<Type, bool>? where = null) =>
        With(assembly, () => Mappings.AddFrom(assembly, where));

    /// <summary>Adds one Fluent map, filter definition or mapping by code.</summary>
    public OrmPatternsBuilder AddMapping<TMap>() => AddMapping(typeof(TMap));

    /// <summary>Adds one Fluent map, filter definition or mapping by code.</summary>
    public OrmPatternsBuilder AddMapping(Type map) => With(map, () => Mappings.Add(map));

    /// <summary>Adds the text of an hbm.xml document.</summary>
    public OrmPatternsBuilder AddHbmXml(string xml) =>
        With(xml, () => Mappings.Documents.Add(configuration => configuration.AddXml(xml)));

    /// <summary>Adds an hbm.xml file.</summary>
    public OrmPatternsBuilder AddHbmFile(string path) =>
        With(path, () => Mappings.Documents.Add(configuration => configuration.AddFile(path)));

    /// <summary>Registers the <see cref="RepositoryAttribute"/> interfaces of the type's assembly. Start-up checks their queries against the maps.</summary>
    /// <param name="where">Takes only the interfaces that it accepts.</param>
    public OrmPatternsBuilder AddRepositoriesFromAssemblyOf<T>(Func<Type, bool>? where = null) =>
        AddRepositoriesFromAssembly(typeof(T).Assembly, where);

    /// <summary>Registers the <see cref="RepositoryAttribute"/> interfaces of the assembly.</summary>
    /// <param name="assembly">The assembly to search.</param>
    /// <param name="where">Takes only the interfaces that it accepts.</param>
    public OrmPatternsBuilder AddRepositoriesFromAssembly(Assembly assembly, Func<Type, bool>? where = null) =>
        With(assembly, () => Repositories.AddRange(RepositoriesIn(assembly, where)));

    /// <summary>Registers one <see cref="RepositoryAttribute"/> interface.</summary>
    public OrmPatternsBuilder AddRepository<TRepository>() =>
        With(this, () => Repositories.Add(new RepositoryRegistration(typeof(TRepository))));

    /// <summary>Hides the rows that fail a predicate, such as <c>x => !x.IsDeleted</c>, in every unit of work.</summary>
    /// <typeparam name="T">An entity, or an interface or base class of several.</typeparam>
    /// <param name="name">Letters and digits, for <c>WithoutFilter</c>.</param>
    /// <param name="predicate">Compares the entity's own columns, and the ids of its references, with values.</param>
    public OrmPatternsBuilder AddFilter<T>(string name, Expression<Func<T, bool>> predicate)
    {
        ArgumentNullException.ThrowIfNull(predicate);
        return DeclareFilter(
            name,
            Expression.Lambda(predicate.Body, predicate.Parameters[0], Expression.Parameter(typeof(object))),
            value: null
        );
    }

    /// <summary>Hides the rows that fail a predicate, such as <c>(x, tenant) => x.TenantId == tenant</c>, in every unit of work.</summary>
    /// <param name="name">Letters and digits, for <c>WithoutFilter</c>.</param>
    /// <param name="value">Reads the value from the unit's services. It is called at each use of the unit, so it should be quick.</param>
    /// <param name="predicate">Compares the entity's own columns, and the ids of its references, with values.</param>
    public OrmPatternsBuilder AddFilter<T, TValue>(
        string name,
        Func<IServiceProvider, TValue> value,
        Expression<Func<T, TValue, bool>> predicate
    )
    {
        ArgumentNullException.ThrowIfNull(value);
        ArgumentNullException.ThrowIfNull(predicate);
        return DeclareFilter(name, predicate, services => value(services));
    }

    /// <summary>
    /// Keeps each unit of work to the rows of its tenant, and gives new rows that tenant. Without a tenant, such rows can be neither
    /// read nor written.
    /// </summary>
    /// <typeparam name="T">An entity, or an interface or base class of several.</typeparam>
    /// <typeparam name="TTenant">What names a tenant.</typeparam>
    /// <param name="tenant">A mapped member, a part of the id, or the id of a reference.</param>
    /// <param name="current">Reads the tenant from the unit's services at each use of the unit. Null, zero and empty values mean none.</param>
    public OrmPatternsBuilder AddTenancy<T, TTenant>(
        Expression<Func<T, TTenant>> tenant,
        Func<IServiceProvider, TTenant?> current
    )
    {
        ArgumentNullException.ThrowIfNull(current);
        return AddTenancy(new TenancyDeclaration(tenant, services => current(services)));
    }

    /// <inheritdoc cref="AddTenancy{T, TTenant}(Expression{Func{T, TTenant}}, Func{IServiceProvider, TTenant})"/>
    public OrmPatternsBuilder AddTenancy<T, TTenant>(
        Expression<Func<T, TTenant>> tenant,
        Func<IServiceProvider, TTenant?> current
    )
        where TTenant : struct
    {
        ArgumentNullException.ThrowIfNull(current);
        return AddTenancy(new TenancyDeclaration(tenant, services => current(services)));
    }

    /// <summary>Serializes the members that are mapped with <c>Json</c> by the host's options, unless their map gives others.</summary>
    public OrmPatternsBuilder UseJsonOptions(Func<IServiceProvider, JsonSerializerOptions> options) =>
        With(options, () => JsonOptions = options);

    /// <summary>Turns every delete of these entities into a mark, and hides the marked rows.</summary>
    /// <typeparam name="T">An entity, or an interface or base class of several.</typeparam>
    /// <param name="mark">A mapped <c>bool</c>, or a nullable <c>DateTimeOffset</c> or <c>DateTime</c> for the time of the delete.</param>
    public OrmPatternsBuilder AddSoftDelete<T>(Expression<Func<T, object?>> mark)
    {
        _ = MemberPaths.Of(mark);
        var member = mark.Body is UnaryExpression { NodeType: ExpressionType.Convert } boxed
            ? boxed.Operand
            : mark.Body;
        if (
            QueryCalls.UnwrapNullable(member.Type) != typeof(bool)
            && member.Type != typeof(DateTimeOffset?)
            && member.Type != typeof(DateTime?)
        )
        {
            throw new ArgumentException(
                $"'{mark}' cannot mark a delete. Use a bool, or a nullable DateTimeOffset or DateTime.",
                nameof(mark)
            );
        }

        return With(mark, () => Filters.SoftDeletes.Add(Expression.Lambda(member, mark.Parameters)));
    }

    /// <summary>
    /// Keeps the entities, collections and queries that are marked as cached in this process's memory. Writes through this host evict them.
    /// What anyone else writes is seen only after the expiry.
    /// </summary>
    /// <param name="expiry">How long an entry may be served.</param>
    /// <param name="capacity">The most entries in one region.</param>
    /// <param name="regions">Other expiries, by the name of the region; that is the entity's full name unless its map gives one.</param>
    public OrmPatternsBuilder UseSecondLevelCache(
        TimeSpan expiry,
        int capacity = 100_000,
        IReadOnlyDictionary<string, TimeSpan>? regions = null
    )
    {
        ArgumentOutOfRangeException.ThrowIfLessThanOrEqual(expiry, TimeSpan.Zero);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(capacity);
        return With(this, () =>
            Cache = new CacheSettings(expiry, capacity, regions ?? new Dictionary<string, TimeSpan>())
        );
    }

    /// <summary>Writes all table and column names in snake case, also those that a map gives: <c>TrackId</c> becomes <c>track_id</c>.</summary>
    public OrmPatternsBuilder UseSnakeCaseNames() => UseNamingStrategy(new SnakeCaseNames());

    /// <summary>Passes all table and column names through a strategy of your own.</summary>
    public OrmPatternsBuilder UseNamingStrategy(INamingStrategy strategy) =>
        With(strategy, () => NamingStrategy = strategy);

    /// <summary>Sets what start-up does about the schema. The default is <see cref="OrmPatterns.NH.SchemaMode.None"/>.</summary>
    public OrmPatternsBuilder UseSchema(SchemaMode mode)
    {
        if (!Enum.IsDefined(mode))
        {
            throw new ArgumentOutOfRangeException(nameof(mode));
        }

        return With(mode, () => SchemaMode = mode);
    }

    /// <summary>Adds conventions for the Fluent maps.</summary>
    public OrmPatternsBuilder ConfigureConventions(Action<IConventionFinder> configure) =>
        With(configure, () => Mappings.Conventions.Add(configure));

    /// <summary>Changes NHibernate's configuration, after the library's defaults and the mappings are in it.</summary>
    public OrmPatternsBuilder ConfigureNHibernate(Action<Configuration> configure) =>
        With(configure, () => Hooks.Add((_, configuration) => configure(configuration)));

    /// <summary>Changes NHibernate's configuration with the help of the host's services.</summary>
    public OrmPatternsBuilder ConfigureNHibernate(Action<IServiceProvider, Configuration> configure) =>
        With(configure, () => Hooks.Add(configure));

    /// <summary>Lets parameter values and ids into the host's logs, for all its databases. They may be personal data.</summary>
    public OrmPatternsBuilder EnableSensitiveDataLogging() => With(this, () => LogsValues = true);

    /// <summary>Logs the findings of each unit of work, such as an N+1, as warnings, for all the host's databases.</summary>
    /// <param name="options">Other thresholds.</param>
    public OrmPatternsBuilder LogSqlFindings(SqlFindingOptions? options = null) =>
        With(this, () => LoggedFindings = options ?? SqlFindingOptions.Default);

    /// <summary>Makes read-only units keep no snapshots, which saves memory. A changed entity is then dropped, not reported.</summary>
    public OrmPatternsBuilder SkipReadOnlyChangeCheck() => With(this, () => ChecksReadOnlyUnits = false);

    /// <summary>Serializes JSON members with these options, unless their maps give others.</summary>
    public OrmPatternsBuilder UseJsonOptions(JsonSerializerOptions options)
    {
        ArgumentNullException.ThrowIfNull(options);
        return UseJsonOptions(_ => options);
    }

    /// <summary>
    /// Reads only so many rows to learn how a column stores dates, booleans or Guids, rather than all of them once.
    /// For large tables whose values you know to be in one format.
    /// </summary>
    public OrmPatternsBuilder LimitSpellingSurvey(int rows)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(rows);
        return With(rows, () => SurveyLimit = rows);
    }

    internal OrmPatternsBuilder UseDatabase(Func<IServiceProvider, Database> create) =>
        With(create, () => Database = create);

    private static IEnumerable<RepositoryRegistration> RepositoriesIn(Assembly assembly, Func<Type, bool>? where) =>
        assembly
            .GetTypes()
            .Where(type => type.IsDefined(typeof(RepositoryAttribute)) && where?.Invoke(type) != false)
            .Select(type => new RepositoryRegistration(type));

    private OrmPatternsBuilder DeclareFilter(
        string name,
        LambdaExpression predicate,
        Func<IServiceProvider, object?>? value
    )
    {
        if (
            string.IsNullOrEmpty(name)
            || !char.IsAsciiLetter(name[0])
            || !name.All(char.IsAsciiLetterOrDigit)
            || Filters.Plain.Exists(other => other.Name == name)
        )
        {
            throw new ArgumentException(
                $"'{name}' cannot name a filter. Use letters and digits, and another name for each.",
                nameof(name)
            );
        }

        return With(name, () => Filters.Plain.Add(new FilterDeclaration(name, predicate, value)));
    }

    private OrmPatternsBuilder AddTenancy(TenancyDeclaration tenancy)
    {
        _ = MemberPaths.Of(tenancy.Member);
        if (Filters.Tenancy is not null)
        {
            throw new InvalidOperationException(
                "A database has one tenancy. Let all entities of tenants implement one interface, and call AddTenancy for that."
            );
        }

        return With(tenancy, () => Filters.Tenancy = tenancy);
    }

    /// <summary>Checks the argument for null, makes the change, and returns this builder for chaining.</summary>
    private OrmPatternsBuilder With(
        object argument,
        Action change,
        [System.Runtime.CompilerServices.CallerArgumentExpression(nameof(argument))] string? name = null
    )
    {
        ArgumentNullException.ThrowIfNull(argument, name);
        change();
        return this;
    }
}
