using System.ComponentModel;
using System.Linq.Expressions;
using NHibernate;
using NHibernate.Engine;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Repositories;

namespace OrmPatterns.NH.Generated;

/// <summary>What the generator read from one repository method. It is public for generated code only.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class QueryMethod
{
    private readonly Type _entity;
    private BoundMethod? _lastBound;

    private QueryMethod(string name, Type entity)
    {
        Name = name;
        _entity = entity;
    }

    internal string Name { get; }

    /// <summary>All conditions of any one group must hold.</summary>
    internal List<List<ConditionText>> Groups { get; } = [];

    internal List<(string Path, bool Descending)> Order { get; } = [];

    internal string[] FetchPaths { get; private set; } = [];

    internal int? MaxResults { get; private set; }

    internal bool IsDistinct { get; private set; }

    internal LockMode? LockMode { get; private set; }

    internal bool SkipsLocked { get; private set; }

    internal Type? Result { get; private set; }

    internal string[] Columns { get; private set; } = [];

    internal Func<ResultRow, object>? Create { get; private set; }

    internal LambdaExpression? ViewLambda { get; private set; }

    internal (string Text, bool IsNative, bool IsName)? Declaration { get; private init; }

    internal List<(string Name, Type Type, bool IsList)> Parameters { get; } = [];

    /// <summary>A query that the method's name describes.</summary>
    public static QueryMethod Derived<TEntity>(string name) => new(name, typeof(TEntity));

    /// <summary>A query in HQL or SQL.</summary>
    public static QueryMethod Declared<TEntity>(string name, string text, bool native = false) =>
        new(name, typeof(TEntity)) { Declaration = (text, native, false) };

    /// <summary>A query that a mapping declares.</summary>
    public static QueryMethod Named<TEntity>(string name, string query) =>
        new(name, typeof(TEntity)) { Declaration = (query, false, true) };

    /// <summary>Starts a group of conditions, as an alternative to those before.</summary>
    public QueryMethod Where(string path, ConditionKind kind, int argument, bool not = false, bool ignoreCase = false)
    {
        Groups.Add([]);
        return And(path, kind, argument, not, ignoreCase);
    }

    /// <inheritdoc cref="Where"/>
    public QueryMethod Or(string path, ConditionKind kind, int argument, bool not = false, bool ignoreCase = false) =>
        Where(path, kind, argument, not, ignoreCase);

    /// <summary>Adds a condition to the last group.</summary>
    public QueryMethod And(string path, ConditionKind kind, int argument, bool not = false, bool ignoreCase = false)
    {
        Groups[^1].Add(new ConditionText(path, kind, argument, not, ignoreCase));
        return this;
    }

    /// <summary>Adds a sort key.</summary>
    public QueryMethod OrderBy(string path, bool descending = false)
    {
        Order.Add((path, descending));
        return this;
    }

    /// <summary>Limits the results.</summary>
    public QueryMethod Top(int count)
    {
        MaxResults = count;
        return this;
    }

    /// <summary>Returns equal records once.</summary>
    public QueryMethod Distinct()
    {
        IsDistinct = true;
        return this;
    }

    /// <summary>Sets the fetch plan.</summary>
    public QueryMethod Fetch(params string[] paths)
    {
        FetchPaths = paths;
        return this;
    }

    /// <summary>Locks the results.</summary>
    public QueryMethod Lock(RowLockMode mode)
    {
        SkipsLocked = mode == RowLockMode.SkipLocked;
        LockMode = mode switch
        {
            RowLockMode.UpgradeNoWait => LockMode.UpgradeNoWait,
            RowLockMode.Force => LockMode.Force,
            _ => LockMode.Upgrade,
        };
        return this;
    }

    /// <summary>Names the next argument of a declared query.</summary>
    public QueryMethod Parameter<T>(string name, bool isList = false)
    {
        Parameters.Add((name, Nullable.GetUnderlyingType(typeof(T)) ?? typeof(T), isList));
        return this;
    }

    /// <summary>Sets the type of a result that is an entity or a single value.</summary>
    public QueryMethod Returns<T>()
    {
        Result = Nullable.GetUnderlyingType(typeof(T)) ?? typeof(T);
        return this;
    }

    /// <summary>Makes each result from these paths or columns.</summary>
    public QueryMethod Select<T>(string[] columns, Func<ResultRow, T> create)
        where T : notnull
    {
        Columns = columns;
        Create = row => create(row);
        return Returns<T>();
    }

    /// <summary>Makes each result by a view.</summary>
    public QueryMethod View<TEntity, T>(Expression<Func<TEntity, T>> view)
    {
        ViewLambda = view;
        return Returns<T>();
    }

    /// <summary>This method, checked against the mappings of one database.</summary>
    internal BoundMethod BoundTo(ISessionFactoryImplementor factory)
    {
        if (_lastBound is { } last && last.Entity.Factory == factory)
        {
            return last;
        }

        var bound = EntityModel
            .Of(factory, _entity)
            .GetOrAdd(this, static BoundMethod (entity, method) =>
                method.Declaration is null ? new DerivedQuery(entity, method) : new DeclaredQuery(entity, method)
            );
        _lastBound = bound;
        return bound;
    }
}
