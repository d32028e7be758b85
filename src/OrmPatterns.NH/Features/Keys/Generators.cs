using System.Globalization;
using NHibernate.Dialect;
using NHibernate.Engine;
using NHibernate.Id;
using NHibernate.Mapping;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Features.Keys;

/// <summary>A generator whose ids can be asked for before there is an entity, and that leaves such an id on the entity.</summary>
internal abstract class ReservingGenerator : IIdentifierGenerator, IConfigurable
{
    private object? _unset;

    protected IType Type { get; private set; } = null!;

    public virtual void Configure(IType type, IDictionary<string, string> parms, Dialect dialect)
    {
        Type = type;
        _unset = Activator.CreateInstance(type.ReturnedClass);
    }

    public abstract ValueTask<object> NextAsync(
        ISessionImplementor session,
        bool async,
        CancellationToken cancellationToken
    );

    public object Generate(ISessionImplementor session, object obj) =>
        ReservedIdOf(session, obj) ?? NextAsync(session, async: false, default).GetResultSynchronously();

    public async Task<object> GenerateAsync(
        ISessionImplementor session,
        object obj,
        CancellationToken cancellationToken
    ) => ReservedIdOf(session, obj) ?? await NextAsync(session, async: true, cancellationToken).ConfigureAwait(false);

    public bool IsUnset(object? id) => Equals(id, _unset);

    private object? ReservedIdOf(ISessionImplementor session, object entity)
    {
        var id = session.PersisterOf(entity).GetIdentifier(entity);
        return IsUnset(id) ? null : id;
    }
}

/// <summary>Makes time-ordered Guids, for a plain or a typed id.</summary>
internal sealed class GuidGenerator : ReservingGenerator
{
    public override ValueTask<object> NextAsync(
        ISessionImplementor session,
        bool async,
        CancellationToken cancellationToken
    )
    {
        var id = Guid.CreateVersion7();
        return new(Type is TypedIdType typed ? typed.Wrap(id) : id);
    }
}

/// <summary>Takes ids from a <see cref="Counter"/>.</summary>
internal sealed class CounterGenerator : ReservingGenerator
{
    public const string BlockSize = "block_size";

    private const string CounterTable = "counter_table";
    private const string Name = "counter_name";
    private const string Greatest = "greatest";

    private Counter? _counter;

    /// <summary>Adds the counter table where a map uses this generator, and tells each generator of its tables.</summary>
    public static void Prepare(MappingModel model)
    {
        foreach (var root in model.Configuration.ClassMappings.OfType<RootClass>())
        {
            if (
                root.Identifier is SimpleValue id
                && id.IdentifierGeneratorStrategy == typeof(CounterGenerator).AssemblyQualifiedName
            )
            {
                var column = id.ColumnIterator.Single().GetText(model.Dialect);
                id.IdentifierGeneratorProperties[CounterTable] = Counter.AddTable(model);
                id.IdentifierGeneratorProperties[Name] =
                    $"{root.Table.Name}.{((Column)id.ColumnIterator.Single()).Name}";
                id.IdentifierGeneratorProperties[Greatest] = GreatestSql(model, root, root.Table, column, "");
            }
        }
    }

    /// <summary>
    /// The query for the greatest value of a column. It reads all tables that have the column, which are several where
    /// subclasses have their own.
    /// </summary>
    public static string GreatestSql(
        MappingModel model,
        PersistentClass entity,
        Table home,
        string column,
        string scopeColumn
    )
    {
        var tables = entity
            .SubclassClosureIterator.OfType<UnionSubclass>()
            .Select(sub => sub.Table)
            .Prepend(home)
            .Distinct()
            .Where(table => table.IsPhysicalTable)
            .ToList();
        var isScoped = scopeColumn.Length > 0;
        var columns = isScoped ? $"{column}, {scopeColumn}" : column;
        var selects = tables.Select(table => $"select {columns} from {model.SqlName(table)}");
        var source = tables is [var only] ? model.SqlName(only) : $"({string.Join(" union all ", selects)}) all_";
        var condition = isScoped ? $" where {scopeColumn} = ?" : "";
        return $"select max({column}) from {source}{condition}";
    }

    public override void Configure(IType type, IDictionary<string, string> parms, Dialect dialect)
    {
        base.Configure(type, parms, dialect);
        if (!parms.TryGetValue(CounterTable, out var table))
        {
            throw new NHibernate.MappingException(
                "GeneratedBy.Counter works only in maps that are registered with AddOrmPatterns."
            );
        }

        _counter = new Counter(
            table,
            parms[Name],
            parms[Greatest],
            int.Parse(parms[BlockSize], CultureInfo.InvariantCulture)
        );
    }

    public override ValueTask<object> NextAsync(
        ISessionImplementor session,
        bool async,
        CancellationToken cancellationToken
    ) => _counter!.NextAsync(session, CounterScope.None, Type, async, cancellationToken);
}
