using System.Globalization;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH;

/// <summary>What is wrong with the statements of a finding.</summary>
public enum SqlFindingKind
{
    /// <summary>One select ran again and again, each time for another row.</summary>
    NPlusOne,

    /// <summary>A select ran again with the same values, and nothing was written to its tables in between.</summary>
    ExactRepeat,

    /// <summary>A select joins two collections, or tables that no condition connects, so its rows multiply.</summary>
    CartesianProduct,

    /// <summary>All rows were read, and the page was cut from them afterwards.</summary>
    PagingInMemory,

    /// <summary>A page has no order, so pages may repeat or skip rows.</summary>
    PagingWithoutOrder,

    /// <summary>A select without a limit gave many rows.</summary>
    UnboundedResult,

    /// <summary>Many writes of one shape each took a round trip.</summary>
    UnbatchedWrites,

    /// <summary>A row was updated right after it was inserted.</summary>
    UpdateAfterInsert,

    /// <summary>A statement took long.</summary>
    SlowStatement,
}

/// <summary>A fault in the statements of one shape. It holds no data values.</summary>
public sealed class SqlFinding
{
    internal SqlFinding(SqlFindingKind kind, string sql)
    {
        Kind = kind;
        Sql = sql;
    }

    /// <summary>What is wrong.</summary>
    public SqlFindingKind Kind { get; }

    /// <summary>The statement, with <c>?</c> for each value and for each list of values.</summary>
    public string Sql { get; }

    /// <summary>How many statements have the fault.</summary>
    public long Count { get; internal set; }

    /// <summary>The mapped members that caused the statements, such as <c>Album.Tracks</c>, or null if none is known.</summary>
    public string? Association { get; internal set; }

    /// <summary>The application's method, file and line that caused the statements, or null if it is not known.</summary>
    public string? CallSite { get; internal set; }

    /// <summary>What to change.</summary>
    public string Remedy => Text.Remedy;

    /// <summary>The name in the tool's output, in logs and in the docs.</summary>
    internal string Name => Text.Name;

    internal string Summary =>
        string.Format(
            CultureInfo.InvariantCulture,
            Text.Summary,
            Count == 1 ? "once" : string.Create(CultureInfo.InvariantCulture, $"{Count:N0} times")
        );

    private (string Name, string Summary, string Remedy) Text =>
        Kind switch
        {
            SqlFindingKind.NPlusOne => (
                "n-plus-one",
                "A select ran {0}, each for another row.",
                $"Load {Association ?? "these rows"} for all owners at once: with a fetch plan, a batch size in the map, or one query for the list of ids."
            ),
            SqlFindingKind.ExactRepeat => (
                "exact-repeat",
                "A select ran {0} with values that repeat.",
                "Keep the result, or mark the query as cacheable."
            ),
            SqlFindingKind.CartesianProduct => (
                "cartesian-product",
                "A select whose joins multiply its rows ran {0}.",
                "Join one collection at most and load each other in its own statement, as a fetch plan does. Give each table a join condition."
            ),
            SqlFindingKind.PagingInMemory => (
                "paging-in-memory",
                "A paged query read all its rows {0}, because it joins a collection.",
                "Page the owners without the join, and load the collection afterwards: with a fetch plan, or a batch size in the map."
            ),
            SqlFindingKind.PagingWithoutOrder => (
                "paging-without-order",
                "A page was read without an order {0}, so it may repeat or skip rows.",
                "Sort the query, with the id as the last key."
            ),
            SqlFindingKind.UnboundedResult => (
                "unbounded-result",
                "A select without a limit gave a large result {0}.",
                "Page it, stream it, or narrow its condition."
            ),
            SqlFindingKind.UnbatchedWrites => (
                "unbatched-writes",
                "A write was sent on its own {0}.",
                "Set adonet.batch_size, flush once rather than for each row, and take ids from a sequence or counter rather than an identity column."
            ),
            SqlFindingKind.UpdateAfterInsert => (
                "update-after-insert",
                "A row was updated right after its insert {0}.",
                "Set all members before you save the entity, save what it refers to first, and map its owner's collection as inverse."
            ),
            _ => (
                "slow-statement",
                "A statement was slow {0}.",
                "Look at its query plan, and add an index or read less."
            ),
        };

    /// <summary>The finding in a few lines, for a person.</summary>
    public override string ToString()
    {
        string?[] lines =
        [
            $"{Name}: {Summary}",
            SqlFormatter.Indented(Sql, "    "),
            Association is null ? null : $"  Association: {Association}",
            CallSite is null ? null : $"  Caused at: {CallSite}",
            $"  Remedy: {Remedy}",
        ];
        return string.Join(Environment.NewLine, lines.OfType<string>());
    }
}
