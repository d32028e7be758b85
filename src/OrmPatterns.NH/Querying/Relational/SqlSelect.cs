using NHibernate;
using NHibernate.Persister.Entity;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>The direction of a sort key, and where its nulls go.</summary>
/// <param name="IsDescending">Whether the greatest comes first.</param>
/// <param name="NullsAreGreatest">False as in C#, unless a mapping's own order says otherwise.</param>
internal readonly record struct SortDirection(bool IsDescending, bool NullsAreGreatest = false);

internal sealed record SqlOrdering(SqlExpression Key, SortDirection Direction = default)
{
    public SqlOrdering Reversed() =>
        this with
        {
            Direction = Direction with { IsDescending = !Direction.IsDescending },
        };
}

internal sealed record SqlProjection(string Name, SqlExpression Value);

/// <summary>Something that FROM names.</summary>
internal abstract record SqlSource(string Alias);

internal sealed record SqlTable(string Alias, string Name) : SqlSource(Alias)
{
    /// <summary>For the table of an entity, which may bring further tables.</summary>
    public AbstractEntityPersister? Entity { get; init; }

    public LockMode? Lock { get; init; }

    public bool SkipsLocked { get; init; }
}

/// <summary>Until it is decorrelated, it may read the sources before it, as a lateral join does.</summary>
internal sealed record SqlDerivedTable(string Alias, SqlSelect Query) : SqlSource(Alias);

internal sealed record SqlSetOperation(string Alias, string Operator, SqlSelect Left, SqlSelect Right)
    : SqlSource(Alias)
{
    public const string UnionAll = "union all";

    /// <summary>Set for a recursion: the name of the table by which the right side reads the rows so far.</summary>
    public string? RecursiveName { get; init; }
}

/// <summary>A list of the caller's as a table, with the columns <c>c0</c>, <c>c1</c> and so on.</summary>
internal sealed record SqlListTable(string Alias, SqlParameter List, ValueList<IType> Columns) : SqlSource(Alias);

/// <summary>The elements or entries of a JSON document. Both databases let it read the sources before it.</summary>
/// <param name="Alias">Its alias.</param>
/// <param name="Document">A select without sources, whose only column is the document.</param>
/// <param name="IsDictionary">Whether the document is an object rather than a list.</param>
internal sealed record SqlJsonItems(string Alias, SqlSelect Document, bool IsDictionary) : SqlSource(Alias);

internal enum JoinKind
{
    Inner,
    Left,

    /// <summary>A left join that finds at most one row, and so can be left out where nothing reads it.</summary>
    ToOne,
}

/// <summary>
/// A source and how it is joined. The first source of a select has no condition, and its kind does not matter.
/// </summary>
internal sealed record SqlJoin(SqlSource Source, JoinKind Kind, SqlExpression On)
{
    public SqlJoin(SqlSource source)
        : this(source, JoinKind.Inner, Sql.True) { }
}

internal sealed record SqlSelect
{
    public ValueList<SqlProjection> Projection { get; init; }

    public ValueList<SqlJoin> From { get; init; }

    public SqlExpression Where { get; init; } = Sql.True;

    public ValueList<SqlExpression> GroupBy { get; init; }

    public SqlExpression Having { get; init; } = Sql.True;

    public ValueList<SqlOrdering> OrderBy { get; init; }

    public SqlExpression? Limit { get; init; }

    public SqlExpression? Offset { get; init; }

    public bool IsPaged => Limit is not null || Offset is not null;

    /// <summary>Whether its rows are groups. Aggregates without GROUP BY make one group.</summary>
    public bool IsGrouped => GroupBy.Count > 0 || Projection.Any(column => column.Value.Has<SqlAggregate>());

    public bool HasRowNumbers =>
        Projection.Any(column => column.Value.Has<SqlRowNumber>()) || OrderBy.Any(key => key.Key.Has<SqlRowNumber>());

    public bool Locks => From.Any(join => join.Source is SqlTable { Lock: not null });

    /// <summary>The expressions of its own clauses, without those inside its sources.</summary>
    public IEnumerable<SqlExpression> Expressions =>
        [
            .. Projection.Select(column => column.Value),
            .. From.Select(join => join.On),
            Where,
            .. GroupBy,
            Having,
            .. OrderBy.Select(ordering => ordering.Key),
        ];

    public bool Binds(string alias) => From.Any(join => join.Source.Alias == alias);
}
