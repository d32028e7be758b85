using OrmPatterns.NH.Storage.SqlText;
using OrmPatterns.NH.Storage.ValueConversion;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// A statement that the compiler made. Its text depends on the formats in which its columns are stored, so it is first written
/// for the usual ones, and written again if the database turns out to have others.
/// </summary>
internal sealed class CompiledStatement : KnownStatement
{
    private readonly WritingContext _context;
    private readonly Func<SqlWriter, string> _write;
    private readonly Draft _draft;

    private CompiledStatement(
        StatementKind kind,
        string? table,
        WritingContext context,
        Func<SqlWriter, string> write,
        Draft draft
    )
        : base(kind, table)
    {
        _context = context;
        _write = write;
        _draft = draft;
    }

    public string Sql => Plan?.Sql ?? _draft.Sql;

    public IReadOnlyList<SqlParameter> Parameters => _draft.Parameters.All;

    public static CompiledStatement Query(WritingContext context, SqlSelect select)
    {
        var selects = select.Selects().ToList();
        var table = selects
            .SelectMany(query => query.From)
            .Select(join => join.Source)
            .OfType<SqlTable>()
            .FirstOrDefault()
            ?.Name;
        return Create(
            StatementKind.Select,
            table,
            context,
            writer => writer.WriteQuery(select),
            locks: selects.Exists(query => query.Locks),
            firstParameter: 0
        );
    }

    public static CompiledStatement Change(
        WritingContext context,
        StatementKind kind,
        string table,
        Func<SqlWriter, string> write
    ) => Create(kind, table, context, write, locks: true, firstParameter: 0);

    /// <summary>The same statement for a batch, in which others have taken the first names.</summary>
    public CompiledStatement NumberedFrom(int firstParameter) =>
        firstParameter == 0 ? this : Create(Kind, Table, _context, _write, WritesOrLocks, firstParameter);

    protected override async ValueTask<(StatementPlan Plan, bool IsSettled)> CreatePlanAsync(PlanRequest request)
    {
        var consulted = _draft.Formats.Consulted;
        var (facts, isSettled) = await request
            .InspectAsync(consulted.Select(column => (column.Key, column.Value.IsCompared)))
            .ConfigureAwait(false);
        var draft = _draft;
        if (!consulted.All(column => facts[column.Key] == column.Value.Facts))
        {
            draft = Write(_context, _write, _draft.FirstParameter, column =>
                facts.GetValueOrDefault(column) ?? Assumed(_context, column)
            );
        }

        if (draft.MappedSql.Count == 0)
        {
            var binder = new ParameterBinder(_context.Database.Values, draft.Parameters.Targets, formatsByKind: []);
            return (new StatementPlan(draft.Sql, binder.Bind), isSettled);
        }

        // What a mapping states in SQL is known only as text.
        var uses = request
            .Statements.Analyse(draft.Sql, isTranslated: true)
            .Uses.FindAll(use =>
                draft.MappedSql.Exists(range => range.Start.Value <= use.Start && use.End <= range.End.Value)
            );
        var text = new TextStatement(draft.Sql, Kind, Table, uses, keyLists: []) { WritesOrLocks = WritesOrLocks };
        var planned = await text.PlanAsync(request, draft.Parameters.Targets).ConfigureAwait(false);
        return (planned.Plan, isSettled && planned.IsSettled);
    }

    private static CompiledStatement Create(
        StatementKind kind,
        string? table,
        WritingContext context,
        Func<SqlWriter, string> write,
        bool locks,
        int firstParameter
    )
    {
        var draft = Write(context, write, firstParameter, column => Assumed(context, column));
        var hasUnknownSql =
            draft.HasForeignCalls
            || draft.MappedSql.Exists(range => !PlainReads.Is(new SqlOutline($"select {draft.Sql[range]}")));
        return new CompiledStatement(kind, table, context, write, draft)
        {
            WritesOrLocks = locks,
            OnlyReads = !locks && !hasUnknownSql,
        };
    }

    /// <summary>What is known of a column so far, or else the database's default format.</summary>
    private static ColumnFacts Assumed(WritingContext context, MappedColumn column) =>
        column.Surveyed
        ?? column.Sampled
        ?? new ColumnFacts(
            context.Database.Values.DefaultFormat(column.Kind, column.DbType, value: null),
            ColumnLimits.None
        );

    private static Draft Write(
        WritingContext context,
        Func<SqlWriter, string> write,
        int firstParameter,
        Func<MappedColumn, ColumnFacts> factsOf
    )
    {
        var formats = new StoredFormats(context.Database.Values, factsOf);
        var parameters = new StatementParameters(context.Database.ParameterPrefix, firstParameter);
        var writer = new SqlWriter(context, formats, parameters);
        var (sql, mappedSql) = MappedSql.Unmark(write(writer));
        return new Draft(sql, mappedSql, formats, parameters, firstParameter, writer.HasForeignCalls);
    }

    /// <summary>The statement as written for one set of stored formats.</summary>
    private sealed record Draft(
        string Sql,
        List<Range> MappedSql,
        StoredFormats Formats,
        StatementParameters Parameters,
        int FirstParameter,
        bool HasForeignCalls
    );
}
