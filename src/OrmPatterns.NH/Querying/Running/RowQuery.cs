using NHibernate;
using NHibernate.Engine;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Querying;

/// <summary>A query with its values, ready for the executor, whichever front end it came from.</summary>
internal sealed record RowQuery(string Name, Func<ISessionImplementor, IQuery> Create)
{
    /// <summary>The same query as it is kept, with its values, for the executor to run directly where it can.</summary>
    public (KeptQuery Query, object?[] Arguments)? Kept { get; init; }

    /// <summary>Does what <see cref="Convert"/> does, straight from a row that has just so many columns.</summary>
    public (Func<RowCursor, object> Read, int Width)? Record { get; init; }

    /// <summary>Turns a row of the query into a result.</summary>
    public Func<object?, object?>? Convert { get; init; }

    /// <summary>Turns all converted rows into results, with statements of its own.</summary>
    public Func<QueryContext, IEnumerable<object?>, ValueTask<IEnumerable<object?>>>? Shape { get; init; }

    /// <summary>The entity whose rows are locked.</summary>
    public EntityModel? Entity { get; init; }

    public FetchTree? Fetch { get; init; }

    public bool FetchIsJoined { get; init; } = true;

    public LockMode? Lock { get; init; }

    /// <summary>Whether a limit can be added, as the text has none of its own.</summary>
    public bool TakesLimit { get; init; } = true;

    public bool Writes { get; init; }

    /// <summary>The most results on all pages together.</summary>
    public int? Top { get; init; }

    /// <summary>Sort keys to add to the SQL, for a query whose order cannot be set before it is translated.</summary>
    public Func<SelectText, IReadOnlyList<string>>? LastSortKeys { get; init; }

    /// <summary>Whether each row is a <see cref="RawRow"/> rather than what NHibernate makes of it.</summary>
    public bool ReadsRawRows { get; init; }
}

/// <summary>The values of a row as the database gave them. The names are shared by all rows of the result.</summary>
internal sealed record RawRow(string[] Names, object?[] Values);
