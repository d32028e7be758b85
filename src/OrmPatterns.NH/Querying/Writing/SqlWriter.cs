using System.Runtime.CompilerServices;
using System.Text;
using NHibernate;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Querying;

/// <summary>What a statement is written for.</summary>
/// <param name="Database">Its syntax and stored formats.</param>
/// <param name="FilterParameters">By <c>Filter.parameter</c>, for the filters that are on. A list has one for each element.</param>
internal sealed record WritingContext(Database Database, IReadOnlyDictionary<string, SqlParameter[]> FilterParameters);

/// <summary>Writes one statement. This part writes selects and their sources.</summary>
internal sealed partial class SqlWriter(WritingContext context, StoredFormats formats, StatementParameters parameters)
{
    private readonly SqlSyntax _syntax = context.Database.Syntax;

    // What the columns of derived tables show, by their text.
    private readonly Dictionary<string, SqlSnippet> _derivedColumns = [];

    // The group keys of the selects that are being written, as GROUP BY has them.
    private readonly List<(SqlExpression Key, SqlSnippet Written)> _groupKeys = [];

    /// <summary>Whether the statement calls a function that the library does not know.</summary>
    public bool HasForeignCalls { get; private set; }

    public string WriteQuery(SqlSelect select) => WriteSelect(select, formats.ToReadable, namesColumns: true).Sql;

    private static bool IsConstant(SqlExpression key) => key is SqlLiteral or SqlParameter;

    /// <summary>
    /// Whether the select only passes on the rows of a set operation, which can then be written in its place.
    /// </summary>
    private static bool ShowsSetOperationAsItIs(SqlSelect select) =>
        select
            is {
                From: [{ Source: SqlSetOperation { RecursiveName: null } set }],
                GroupBy.Count: 0,
                OrderBy.Count: 0,
                IsPaged: false
            }
        && select.Where == Sql.True
        && select
            .Projection.Select(column => (column.Name, (column.Value as SqlColumn)?.Text))
            .SequenceEqual(set.Left.Projection.Select(column => (column.Name, (string?)$"{set.Alias}.{column.Name}")));

    /// <summary>Groups of which only the keys are shown are distinct rows.</summary>
    private static bool IsDistinct(SqlSelect select)
    {
        var shown = select.Projection.Select(column => column.Value).ToHashSet();
        return select.GroupBy.Count > 0
            && select.Having == Sql.True
            && shown.SetEquals(select.GroupBy)
            && select.OrderBy.All(ordering => shown.Contains(ordering.Key));
    }

    /// <summary>Writes a select, and returns its SQL and each of its columns as written.</summary>
    /// <param name="select">The select.</param>
    /// <param name="convert">Gives each column the format that its reader needs.</param>
    /// <param name="namesColumns">Whether anything reads the columns by their names.</param>
    private (string Sql, SqlSnippet[] Columns) WriteSelect(
        SqlSelect select,
        Func<SqlSnippet, SqlSnippet> convert,
        bool namesColumns
    )
    {
        RuntimeHelpers.EnsureSufficientExecutionStack();
        if (ShowsSetOperationAsItIs(select))
        {
            return (WriteSetOperation((SqlSetOperation)select.From[0].Source), new SqlSnippet[select.Projection.Count]);
        }

        // The sources come first, since they tell in which formats their columns are.
        var from = WriteFrom(select);
        var where = Clause(" where ", select.Where);
        var keys = select.GroupBy.Distinct().Select(key => (Key: key, Written: WriteComparable(key))).ToList();

        _groupKeys.AddRange(keys);
        var columns = select.Projection.Select(column => convert(WriteColumn(column.Value))).ToArray();
        var having = Clause(" having ", select.Having);
        var orderBy = WriteOrder(select.OrderBy);
        _groupKeys.RemoveRange(_groupKeys.Count - keys.Count, keys.Count);

        var isDistinct = IsDistinct(select) && !columns.Any(column => column.IsConverted);
        // SQLite renames a column whose name stands twice in a join in parentheses.
        var mayBeRenamed = select.From.Skip(1).Any(join => join.Source is SqlTable { Entity.IsMultiTable: true });
        var sql = new StringBuilder(isDistinct ? "select distinct " : "select ");
        sql.AppendJoin(
            ", ",
            columns
                .Zip(select.Projection, (column, shown) =>
                    namesColumns ? Named(column, shown, mayBeRenamed) : column.Text
                )
                .DefaultIfEmpty("1")
        );
        sql.Append(from).Append(where);
        if (keys.Count > 0 && !isDistinct)
        {
            // A number in GROUP BY would name a column by its place.
            var varying = keys.Where(key => !IsConstant(key.Key)).Select(key => key.Written.Text).Distinct();
            sql.Append(" group by ").AppendJoin(", ", varying.DefaultIfEmpty("1 = 1"));
        }

        sql.Append(having)
            .Append(orderBy.Length == 0 ? "" : $" order by {orderBy}")
            .Append(WritePaging(select))
            .Append(WriteLock(select));
        return (sql.ToString(), columns);
    }

    /// <summary>The column with <c>as</c> and its name, unless it has that name already.</summary>
    private static string Named(SqlSnippet column, SqlProjection projection, bool mayBeRenamed)
    {
        var hasName =
            !mayBeRenamed
            && projection.Value is SqlColumn { IsWritten: false } plain
            && plain.Name == projection.Name
            && column.Text == plain.Text;
        return hasName ? column.Text : $"{column.Text} as {projection.Name}";
    }

    private SqlSnippet WriteColumn(SqlExpression value) =>
        value.IsNullLiteral()
            ? new SqlSnippet(_syntax.TypedNull(TypeMappings.DbTypeOf(value.TypeMapping)), Precedence.Atom)
            : WriteStored(value);

    private string Clause(string keyword, SqlExpression condition) =>
        condition == Sql.True ? "" : keyword + WriteCondition(condition).Text;

    private string WriteOrder(IEnumerable<SqlOrdering> order)
    {
        var keys = new List<string>();
        var varying = order.Where(ordering => !IsConstant(ordering.Key)).DistinctBy(ordering => ordering.Key);
        foreach (var (key, direction) in varying)
        {
            var text = WriteComparable(key).Text + (direction.IsDescending ? " desc" : "");
            if (key.IsNullable && direction.NullsAreGreatest == _syntax.SortsNullsFirst)
            {
                text += direction.NullsAreGreatest == direction.IsDescending ? " nulls first" : " nulls last";
            }

            keys.Add(text);
        }

        return string.Join(", ", keys);
    }

    private string WritePaging(SqlSelect select)
    {
        if (!select.IsPaged)
        {
            return "";
        }

        var limit = select.Limit is null ? _syntax.NoLimit : WriteValue(select.Limit).Text;
        return (limit is null ? "" : $" limit {limit}")
            + (select.Offset is null ? "" : $" offset {WriteValue(select.Offset).Text}");
    }

    // Only the root table is locked, as a database cannot lock the nullable side of a join.
    private string WriteLock(SqlSelect select)
    {
        var locked = select
            .From.Select(join => join.Source)
            .OfType<SqlTable>()
            .Where(table => table.Lock is not null)
            .ToList();
        if (locked.Count == 0)
        {
            return "";
        }

        var aliases = locked.Select(table => table.Entity!.GetRootTableAlias(table.Alias));
        var skipsLocked = locked.Exists(table => table.SkipsLocked);
        if (skipsLocked && !CanClaim(select))
        {
            throw new QueryTranslationException(
                "SkipLocked cannot claim rows that come from a set operation, a grouping, a subquery or a reference. "
                    + "Select their ids that way, and claim with Where(x => ids.Contains(x.Id)) and your own conditions."
            );
        }

        var noWait = !skipsLocked && locked.Exists(table => table.Lock == LockMode.UpgradeNoWait);
        return _syntax.ForUpdate(aliases, noWait) + (skipsLocked ? _syntax.SkipLocked : "");
    }

    // PostgreSQL locks no such rows. Joining them again by id would not notice that a worker has just finished one.
    private static bool CanClaim(SqlSelect select) =>
        !select.IsGrouped
        && !select.HasRowNumbers
        && !select
            .From.Skip(1)
            .Any(join => join is { Kind: not JoinKind.Inner, Source: SqlTable { SkipsLocked: true } });

    private string WriteFrom(SqlSelect select)
    {
        var withSubclasses = select
            .Columns()
            .Where(column => column.NeedsSubclassTables)
            .Select(column => column.Source)
            .ToHashSet();
        var sql = new StringBuilder();
        foreach (var join in select.From)
        {
            var source = WriteSource(join.Source);
            var hasSubclasses = withSubclasses.Contains(join.Source.Alias);
            if (sql.Length == 0)
            {
                sql.Append(" from ")
                    .Append(source)
                    .Append(FurtherTables(join.Source, areRequired: true, hasSubclasses));
            }
            else
            {
                sql.Append(WriteJoin(join, source, hasSubclasses));
            }
        }

        return sql.ToString();
    }

    private string WriteJoin(SqlJoin join, string source, bool hasSubclasses)
    {
        var isInner = join.Kind == JoinKind.Inner;
        var further = FurtherTables(join.Source, areRequired: isInner, hasSubclasses);
        if (isInner && join.On == Sql.True)
        {
            return $" cross join {source}{further}";
        }

        var keyword = isInner ? "inner join" : "left outer join";
        var condition = WriteCondition(join.On).Text;

        // A condition on the entity's further tables can come only after them.
        var alias = join.Source.Alias;
        var readsFurther =
            further.Length > 0
            && join.On.Columns().Any(column => column.Source == alias && column.Text != $"{alias}.{column.Name}");
        return readsFurther
            ? $" {keyword} ({source}{FurtherTables(join.Source, areRequired: true, hasSubclasses)}) on {condition}"
            : $" {keyword} {source} on {condition}{further}";
    }

    /// <summary>
    /// The joins of an entity's other tables: those of its base classes, its subclasses and its <c>Join</c> mappings.
    /// </summary>
    private static string FurtherTables(SqlSource source, bool areRequired, bool hasSubclasses) =>
        source is SqlTable { Entity: { } entity }
            ? entity.FromJoinFragment(source.Alias, areRequired, hasSubclasses).ToString()
            : "";

    private string WriteSource(SqlSource source)
    {
        switch (source)
        {
            case SqlTable table:
                var isInlineView = table.Name.StartsWith('(');
                return $"{(isInlineView ? WriteMappedSql(table.Name) : table.Name)} {table.Alias}";
            case SqlSetOperation { RecursiveName: { } table } recursion:
                return $"(with recursive {table} as ({WriteSetOperation(recursion)}) select * from {table}) {recursion.Alias}";
            case SqlJsonItems items:
                return _syntax.Json.Items(
                    WriteValue(items.Document.Projection[0].Value).Text,
                    items.Alias,
                    items.IsDictionary
                );
            case SqlSetOperation set:
                return $"({WriteSetOperation(set)}) {set.Alias}";
            case SqlListTable list:
                var (name, contents) = AddList(
                    list.List,
                    [.. list.Columns.Select(type => formats.TargetOf(other: null, type))],
                    site: list.Alias
                );
                return $"({context.Database.Values.KeyListTableSql(name, contents)}) {list.Alias}";
            default:
                var query = ((SqlDerivedTable)source).Query;
                var (sql, columns) = WriteSelect(query, column => column, namesColumns: true);
                foreach (var (shown, column) in query.Projection.Zip(columns))
                {
                    _derivedColumns[$"{source.Alias}.{shown.Name}"] = column;
                }

                return $"({sql}) {source.Alias}";
        }
    }

    private string WriteSetOperation(SqlSetOperation set)
    {
        var continuesLeft =
            ShowsSetOperationAsItIs(set.Left) && ((SqlSetOperation)set.Left.From[0].Source).Operator == set.Operator;
        return $"{Branch(set.Left, continuesLeft)} {set.Operator} {Branch(set.Right, continues: false)}";

        // SQLite allows no parentheses around a branch.
        string Branch(SqlSelect branch, bool continues)
        {
            var sql = WriteSelect(branch, formats.ToBase, namesColumns: true).Sql;
            var standsAlone =
                continues
                || !(branch.IsPaged || branch.OrderBy.Count > 0 || branch.Locks || ShowsSetOperationAsItIs(branch));
            return standsAlone ? sql : $"select * from ({sql}) branch_";
        }
    }

    private string WriteMappedSql(string sql) => MappedSql.Mark(MappedSql.WithParameters(sql, FilterParameterSql));

    private string FilterParameterSql(string name)
    {
        if (!context.FilterParameters.TryGetValue(name, out var values))
        {
            throw new QueryException(
                $"A mapping reads the filter parameter '{name}', but that filter is off. Enable it, or query in a unit of work."
            );
        }

        return string.Join(", ", values.Select(value => parameters.Write(value, column: null, target: null).Text));
    }
}
