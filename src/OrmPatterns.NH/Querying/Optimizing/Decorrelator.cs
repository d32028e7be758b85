namespace OrmPatterns.NH.Querying;

/// <summary>The values of outer columns for which a correlated select is wanted.</summary>
/// <param name="columns">The outer columns.</param>
/// <param name="names">Names the columns that show them.</param>
/// <param name="rows">Makes a select that groups by them, in that order.</param>
internal sealed class Domain(IReadOnlyList<SqlExpression> columns, AliasGenerator names, Func<SqlSelect> rows)
{
    private readonly string _prefix = names.Alias("key");

    public IReadOnlyList<SqlExpression> Columns { get; } = columns;

    /// <summary>A condition on such columns that spares the select the rows of other values.</summary>
    public Func<IReadOnlyList<SqlExpression>, SqlExpression> Restriction { get; init; } = _ => Sql.True;

    /// <summary>The places of the columns whose null has rows of its own in the result.</summary>
    public HashSet<int> MatchesNull { get; } = [];

    public string NameOf(int column) => FormattableString.Invariant($"{_prefix}{column}");

    public int IndexOf(SqlExpression value) =>
        value is SqlColumn column
            ? Columns.ToList().FindIndex(candidate => candidate is SqlColumn same && same.Text == column.Text)
            : -1;

    public bool IsReadBy(IEnumerable<SqlColumn> read) => read.Any(column => IndexOf(column) >= 0);

    public SqlSelect Rows()
    {
        MatchesNull.UnionWith(Enumerable.Range(0, Columns.Count));
        var select = rows();
        return select with
        {
            Projection = [.. select.GroupBy.Select((value, i) => new SqlProjection(NameOf(i), value))],
        };
    }
}

/// <summary>
/// Turns a select that is run for each outer row into one that is run once for all of them, and shows the outer values as further
/// columns. SQLite has no lateral join, and the lists of a result are read this way on every database.
/// </summary>
internal sealed class Decorrelator(AliasGenerator names)
{
    public bool HasChanged { get; private set; }

    /// <summary>Replaces each derived table that reads the sources before it.</summary>
    public SqlSelect DecorrelateJoins(SqlSelect select)
    {
        var from = new List<SqlJoin>();
        foreach (var join in select.From)
        {
            var before = new SqlSelect { From = [.. from] };
            var read = join
                .Source.OuterColumns()
                .Where(column => before.Binds(column.Source))
                .DistinctBy(column => column.Text)
                .ToList();
            if (read.Count == 0 || join.Source is SqlJsonItems)
            {
                from.Add(join);
                continue;
            }

            var domain = new Domain(read, names, () => DistinctValues(select, before, read));
            from.Add(Decorrelate(join, domain));
        }

        return select with
        {
            From = [.. from],
        };
    }

    /// <summary>The select for all values of the domain at once, with a column for each of the domain's.</summary>
    public SqlSelect ForAll(SqlSelect select, Domain domain)
    {
        HasChanged = true;
        var (bound, values) = Bind(select, domain);
        var substituted = bound.SubstituteOuter(InnerValueOf);
        var partitioned = DecorrelateJoins(substituted).MapExpressions(expression => Partition(expression, values));
        partitioned = partitioned with
        {
            Projection =
            [
                .. partitioned.Projection,
                .. values.Select((value, i) => new SqlProjection(domain.NameOf(i), value)),
            ],
            GroupBy = select.GroupBy.Count == 0 ? [] : [.. values, .. partitioned.GroupBy],
        };
        return select.IsPaged ? PageEach(partitioned, values) : partitioned;

        SqlExpression? InnerValueOf(SqlColumn column)
        {
            var index = domain.IndexOf(column);
            return index >= 0 ? values[index] : null;
        }
    }

    /// <summary>Selects the distinct values that the columns have in the sources before a join.</summary>
    private static SqlSelect DistinctValues(SqlSelect select, SqlSelect before, List<SqlColumn> columns)
    {
        var later = select.From.Skip(before.From.Count).ToList();
        var conditions = select
            .Where.Conjuncts()
            .Where(condition => !later.Exists(join => condition.Reads(join.Source.Alias)));
        return new SqlSelect
        {
            From =
            [
                .. before.From.Select(join =>
                    join.Source is SqlTable table ? join with { Source = table with { Lock = null } } : join
                ),
            ],
            Where = Sql.And(conditions),
            GroupBy = [.. columns],
        };
    }

    private static SqlExpression Partition(SqlExpression expression, List<SqlExpression> values) =>
        expression.Rewrite(node =>
            node is SqlRowNumber number ? Sql.RowNumber([.. values, .. number.Partition], [.. number.Order]) : node
        );

    private static List<SqlExpression> KeyColumns(SqlSource source, Domain domain) =>
        [
            .. domain.Columns.Select(
                (column, i) => Sql.ColumnOf(source.Alias, new SqlProjection(domain.NameOf(i), column))
            ),
        ];

    private SqlJoin Decorrelate(SqlJoin join, Domain domain)
    {
        var source = join.Source.MapQueries(query => ForAll(query, domain));
        var matches = KeyColumns(source, domain).Select((key, i) => MatchDomain(key, domain, i));
        return join with { Source = source, On = Sql.And([.. matches, join.On]) };
    }

    private static SqlComparison MatchDomain(SqlExpression key, Domain domain, int column)
    {
        var isNullSafe = key.IsNullable && domain.MatchesNull.Contains(column);
        var comparator = isNullSafe ? Comparator.NullSafeEqual : Comparator.Equal;
        var comparison = (SqlComparison)Sql.Compare(comparator, key, domain.Columns[column]);
        return comparison with { JoinsDomain = true };
    }

    /// <summary>Gives the select columns of its own that hold the domain's values.</summary>
    private (SqlSelect Select, List<SqlExpression> Values) Bind(SqlSelect select, Domain domain)
    {
        if (select.From is [{ Source: not SqlJsonItems }, ..] && domain.IsReadBy(select.From[0].Source.OuterColumns()))
        {
            // The source gets a new alias. A domain further in may hold a copy of it, which would capture references
            // to the old one.
            var source = select.From[0].Source;
            var first = source.MapQueries(query => ForAll(query, domain)) with { Alias = names.Alias() };
            var renamed = select.Substitute(column =>
                column.Source == source.Alias
                    ? column with
                    {
                        Source = first.Alias,
                        Text = $"{first.Alias}.{column.Name}",
                    }
                    : null
            );
            return (renamed with { From = [new SqlJoin(first), .. renamed.From.Skip(1)] }, KeyColumns(first, domain));
        }

        if (!select.From.Any(join => join.Source is SqlJsonItems) && TryBindEqualColumns(select, domain) is { } bound)
        {
            return bound;
        }

        var rows = new SqlDerivedTable(names.Alias("d"), domain.Rows());
        return (select with { From = [new SqlJoin(rows), .. select.From] }, KeyColumns(rows, domain));
    }

    /// <summary>Where <c>line.order_id = outer.id</c> is asked, the line's own column holds the outer value.</summary>
    private static (SqlSelect Select, List<SqlExpression> Values)? TryBindEqualColumns(SqlSelect select, Domain domain)
    {
        var conditions = select.Where.Conjuncts().ToList();
        var joinsReadDomain = domain.IsReadBy(
            (select with { Projection = [], Where = Sql.True, GroupBy = [], Having = Sql.True, OrderBy = [] }).Columns()
        );
        var values = new List<SqlExpression>();
        var matchesNull = new List<int>();
        for (var i = 0; i < domain.Columns.Count; i++)
        {
            var equality = conditions
                .OfType<SqlComparison>()
                .FirstOrDefault(comparison => OwnSide(comparison, i) is not null);
            if (equality is null)
            {
                return null;
            }

            var innerValue = OwnSide(equality, i)!;
            values.Add(innerValue);
            conditions.Remove(equality);
            if (equality.Comparator == Comparator.NullSafeEqual)
            {
                matchesNull.Add(i);
            }
            else if (domain.Columns[i].IsNullable)
            {
                conditions.Add(Sql.IsNotNull(innerValue));
            }
        }

        domain.MatchesNull.UnionWith(matchesNull);
        return (select with { Where = Sql.And([domain.Restriction(values), .. conditions]) }, values);

        SqlExpression? OwnSide(SqlComparison comparison, int column)
        {
            if (comparison.Comparator is not (Comparator.Equal or Comparator.NullSafeEqual))
            {
                return null;
            }

            var side = comparison.Operands.Select(domain.IndexOf).ToList().IndexOf(column);
            if (side < 0)
            {
                return null;
            }

            var other = comparison.Operands[1 - side];
            var readsOnlyOwnColumns = !other.HasSubquery() && other.Columns().Any() && other.Columns().All(IsAtHand);
            return readsOnlyOwnColumns ? other : null;
        }

        // A join can read only the sources before it.
        bool IsAtHand(SqlColumn column) =>
            joinsReadDomain ? column.Source == select.From[0].Source.Alias : select.Binds(column.Source);
    }

    /// <summary>Applies the limit and offset to the rows of each outer value.</summary>
    private SqlSelect PageEach(SqlSelect select, List<SqlExpression> values)
    {
        var columns = new ProjectionList(select.Projection);
        var place = columns.Append(Sql.RowNumber(values, select.OrderBy));
        var numbered = new SqlDerivedTable(
            names.Alias(),
            select with
            {
                Projection = [.. columns],
                OrderBy = [],
                Limit = null,
                Offset = null,
            }
        );
        var number = Sql.ColumnOf(numbered.Alias, place);

        var afterOffset = select.Offset is null
            ? number
            : Sql.Call("{0} - {1}", TypeMappings.Int64, number, select.Offset);
        return new SqlSelect
        {
            Projection =
            [
                .. select.Projection.Select(column => column with { Value = Sql.ColumnOf(numbered.Alias, column) }),
            ],
            From = [new SqlJoin(numbered)],
            Where = Sql.And(
                select.Offset is null ? Sql.True : Sql.Compare(Comparator.Greater, number, select.Offset),
                select.Limit is null ? Sql.True : Sql.Compare(Comparator.LessOrEqual, afterOffset, select.Limit)
            ),
            OrderBy = [new SqlOrdering(number)],
        };
    }
}
