using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>A select that is being put together. Sources and columns can be added until the statement is built.</summary>
internal sealed class SelectBuilder
{
    private readonly List<(string Alias, Func<SqlJoin> Build)> _from = [];

    public ProjectionList Projection { get; } = [];

    public List<SqlExpression> Where { get; } = [];

    public List<SqlExpression> GroupBy { get; } = [];

    public IReadOnlyList<SqlOrdering> OrderBy { get; set; } = [];

    /// <summary>The most rows to return, as an int that is not negative.</summary>
    public QueryValue? Limit { get; set; }

    /// <summary>Set in place of <see cref="Limit"/> where the operator itself says how many rows it needs.</summary>
    public int? FixedLimit { get; set; }

    public QueryValue? Offset { get; set; }

    public bool IsPaged => Limit is not null || FixedLimit is not null || Offset is not null;

    /// <summary>The references that have been joined, so that each is joined once.</summary>
    public Dictionary<
        (EntityColumns Entity, ValueList<SqlExpression> ForeignKey, ReferenceKind Kind),
        TableNode
    > Joined { get; } = [];

    /// <summary>What the expressions that were read in this select stand for, so that each subquery is made once.</summary>
    public Dictionary<Expression, Expression> Resolved { get; } = [];

    public bool HasSources => _from.Count > 0;

    /// <summary>Whether one of its sources has the alias.</summary>
    public bool Binds(string alias) => _from.Exists(source => source.Alias == alias);

    /// <summary>Whether the value differs from row to row of this select.</summary>
    public bool Owns(SqlExpression value) =>
        value.Columns().Any(column => Binds(column.Source))
        || value.Nodes().Any(node => node is SqlAggregate or SqlRowNumber or SqlCall { IsForeign: true });

    /// <summary>Adds a source to FROM.</summary>
    /// <param name="alias">The alias of the source.</param>
    /// <param name="build">Is called when this select is built, since a source may get further columns until then.</param>
    public void Add(string alias, Func<SqlJoin> build) => _from.Add((alias, build));

    public SqlSelect Build() =>
        new()
        {
            Projection = [.. Projection],
            From = [.. _from.Select(source => source.Build())],
            Where = Sql.And(Where),
            GroupBy = [.. GroupBy],
            OrderBy = [.. OrderBy],
            Limit = FixedLimit is int count ? Sql.Number(count) : CountParameter(Limit),
            Offset = CountParameter(Offset),
        };

    /// <summary>Builds the select with these values in place of its own columns.</summary>
    public SqlSelect Build(params IEnumerable<SqlExpression> values)
    {
        var columns = new ProjectionList();
        foreach (var value in values)
        {
            columns.Append(value);
        }

        return Build() with
        {
            Projection = [.. columns],
        };
    }

    private static SqlParameter? CountParameter(QueryValue? count) =>
        count is null ? null : new SqlParameter(count, TypeMappings.Int32);
}

/// <summary>A select as a source of another. It shows those of its values that are asked for.</summary>
/// <param name="alias">Its alias.</param>
/// <param name="select">The select.</param>
/// <param name="isOptional">Whether it is left joined, which makes all its columns nullable.</param>
internal sealed class DerivedTable(string alias, SelectBuilder select, bool isOptional)
{
    public string Alias { get; } = alias;

    /// <summary>
    /// The value as the outer select reads it. A value that is the same for all rows needs no column.
    /// </summary>
    public SqlExpression Lift(SqlExpression value) => select.Owns(value) ? Column(value) : value;

    public SqlColumn Column(SqlExpression value)
    {
        var column = Sql.ColumnOf(Alias, select.Projection.Include(value));
        return isOptional ? column with { IsNullable = true } : column;
    }

    public SqlSource Build() => new SqlDerivedTable(Alias, select.Build());
}
