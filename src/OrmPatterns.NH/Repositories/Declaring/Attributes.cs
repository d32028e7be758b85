namespace OrmPatterns.NH;

/// <summary>Has the compiler implement this interface, which extends <see cref="IRepository{TEntity, TId}"/>, from the names of its methods.</summary>
[AttributeUsage(AttributeTargets.Interface)]
public sealed class RepositoryAttribute : Attribute;

/// <summary>Loads these paths with the results, such as <c>"Album.Artist"</c>. References are joined, and each collection takes one more statement.</summary>
[AttributeUsage(AttributeTargets.Method)]
public sealed class FetchAttribute(params string[] paths) : Attribute
{
    /// <summary>Members, with dots between them.</summary>
    public IReadOnlyList<string> Paths { get; } = paths;
}

/// <summary>Fills a member of a record from this path, such as <c>"Album.Title"</c>, rather than from the one that its name spells.</summary>
[AttributeUsage(AttributeTargets.Parameter | AttributeTargets.Property)]
public sealed class FromPathAttribute(string path) : Attribute
{
    /// <summary>Members, with dots between them.</summary>
    public string Path { get; } = path;
}

/// <summary>Gives the method's query, which reads or modifies. <c>:name</c> stands for the parameter of that name.</summary>
[AttributeUsage(AttributeTargets.Method)]
public sealed class QueryAttribute(string text) : Attribute
{
    /// <summary>HQL, or with <see cref="Native"/>, SQL.</summary>
    public string Text { get; } = text;

    /// <summary>Whether the text is the database's own SQL. No filter applies to that.</summary>
    public bool Native { get; set; }
}

/// <summary>Runs an HQL or SQL query that a mapping declares under this name.</summary>
[AttributeUsage(AttributeTargets.Method)]
public sealed class NamedQueryAttribute(string name) : Attribute
{
    /// <summary>The name of the query.</summary>
    public string Name { get; } = name;
}

/// <summary>Locks the rows of the entities that the method returns until the unit of work ends, and returns their present state.</summary>
[AttributeUsage(AttributeTargets.Method)]
public sealed class LockAttribute(RowLockMode mode = RowLockMode.Upgrade) : Attribute
{
    /// <summary>How the rows are locked.</summary>
    public RowLockMode Mode { get; } = mode;
}

/// <summary>How a method locks its rows.</summary>
public enum RowLockMode
{
    /// <summary>Waits for the lock.</summary>
    Upgrade,

    /// <summary>Fails if another transaction has the lock.</summary>
    UpgradeNoWait,

    /// <summary>Waits for the lock, and raises the entity's version.</summary>
    Force,

    /// <summary>Leaves out the rows that another transaction has locked.</summary>
    SkipLocked,
}

/// <summary>
/// Names the hand-written class behind this interface. A repository that extends the interface passes its calls on to that class,
/// whose constructor may ask for any service, the repository too.
/// </summary>
[AttributeUsage(AttributeTargets.Interface)]
public sealed class ImplementedByAttribute(Type implementation) : Attribute
{
    /// <summary>The class. An open generic one is given the interface's type arguments.</summary>
    public Type Implementation { get; } = implementation;
}
