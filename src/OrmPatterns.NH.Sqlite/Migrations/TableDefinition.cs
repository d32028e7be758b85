using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Sqlite;

/// <summary>
/// A stored CREATE TABLE statement, split into its columns and constraints. A rebuild edits these and keeps the rest as written,
/// since the catalog does not tell collations, checks or conflict clauses.
/// </summary>
internal sealed class TableDefinition
{
    private readonly List<ColumnDefinition> _columns = [];
    private readonly List<Clause> _constraints = [];
    private readonly string _options;

    public TableDefinition(string sql)
    {
        var tokens = SqlLexer.Split(sql);
        var item = new List<SqlToken>();
        var depth = 0;
        var at = 0;
        while (!tokens[at].Is("("))
        {
            at++;
        }

        for (at++; depth >= 0; at++)
        {
            depth += DepthChange(tokens[at]);
            if (depth < 0 || (depth == 0 && tokens[at].Is(",")))
            {
                AddItem(sql, item);
                item = [];
            }
            else if (depth == 0 && StartsConstraint(tokens[at]) && IsWholeConstraint(item))
            {
                // The comma between two table constraints is optional.
                AddItem(sql, item);
                item = [tokens[at]];
            }
            else
            {
                item.Add(tokens[at]);
            }
        }

        _options = sql[tokens[at - 1].End..];
    }

    public bool HasAutoIncrement =>
        _columns
            .SelectMany(column => column.Clauses)
            .Concat(_constraints)
            .Any(clause => clause.Tokens.Exists(token => token.Is("autoincrement")));

    /// <summary>The columns that an insert can name.</summary>
    public IEnumerable<string> WritableColumns =>
        _columns
            .Where(column => !column.Clauses.Exists(clause => clause.Kind is "generated" or "as"))
            .Select(column => column.Name);

    public bool HasRowId => !_options.Contains("rowid", StringComparison.OrdinalIgnoreCase);

    /// <summary>A name that a parenthesis follows is a function's.</summary>
    public static bool MentionsColumn(IEnumerable<SqlToken> tokens, string name) =>
        tokens
            .Zip(tokens.Skip(1).Append(default))
            .Any(pair => pair.First.IsName && AreSame(pair.First.Text, name) && !pair.Second.Is("("));

    public void Apply(TableChange change)
    {
        change.DroppedColumns.ForEach(DropColumn);
        change.ChangedColumns.ForEach(ChangeColumn);
        foreach (var key in change.DroppedKeys.Where(key => key.IsConstraint))
        {
            DropConstraint(key.IsPrimary ? ["primary"] : ["unique"], key.Columns);
        }

        change.DroppedForeignKeys.ForEach(key => DropConstraint(["foreign", "references"], key.Columns));
    }

    /// <summary>The statement that creates the table under another name, with further columns and constraints.</summary>
    public string CreateSql(string table, IEnumerable<string> addedColumns, IEnumerable<string> addedConstraints)
    {
        var columns = _columns.Select(column =>
            string.Join(' ', [Catalog.Quote(column.Name), column.Type, .. column.Clauses.Select(clause => clause.Sql)])
                .TrimEnd()
        );
        IEnumerable<string> items =
        [
            .. columns,
            .. addedColumns,
            .. _constraints.Select(constraint => constraint.Sql),
            .. addedConstraints,
        ];
        return $"create table {table} ({string.Join(", ", items)}){_options}";
    }

    private static bool AreSame(string one, string other) => one.Equals(other, StringComparison.OrdinalIgnoreCase);

    private static int DepthChange(SqlToken token) => (token.Is("(") ? 1 : 0) - (token.Is(")") ? 1 : 0);

    private static bool StartsConstraint(SqlToken token) =>
        token.IsAny("constraint", "primary", "unique", "check", "foreign");

    private static bool IsWholeConstraint(List<SqlToken> tokens) =>
        tokens.Exists(token => token.Is(")")) && StartsConstraint(tokens[0]);

    private static bool StartsClause(List<SqlToken> tokens, int at)
    {
        var previous = tokens[at - 1];
        var next = tokens.ElementAtOrDefault(at + 1);
        var followsName = previous.Is("constraint") || (at >= 2 && tokens[at - 2].Is("constraint"));
        return !followsName
            && (
                tokens[at].IsAny("constraint", "primary", "unique", "check", "collate", "references", "generated")
                || (tokens[at].Is("not") && next.Is("null"))
                || (tokens[at].Is("default") && !previous.Is("set"))
                || (tokens[at].Is("null") && !previous.IsAny("set", "not", "default"))
                || (tokens[at].Is("as") && !previous.Is("always"))
            );
    }

    private void AddItem(string sql, List<SqlToken> tokens)
    {
        if (StartsConstraint(tokens[0]))
        {
            _constraints.Add(Clause.Of(sql, tokens));
            return;
        }

        // The first part is the type, which may be empty.
        List<List<SqlToken>> parts =
        [
            [],
        ];
        var depth = 0;
        for (var at = 1; at < tokens.Count; at++)
        {
            if (depth == 0 && StartsClause(tokens, at))
            {
                parts.Add([]);
            }

            depth += DepthChange(tokens[at]);
            parts[^1].Add(tokens[at]);
        }

        var name = tokens[0].Text.Replace("\"\"", "\"", StringComparison.Ordinal);
        var type = parts[0].Count == 0 ? "" : Clause.Of(sql, parts[0]).Sql;
        _columns.Add(new ColumnDefinition(name, parts[1..].ConvertAll(part => Clause.Of(sql, part))) { Type = type });
    }

    private void DropColumn(string name)
    {
        _columns.RemoveAll(column => AreSame(column.Name, name));
        _columns.ForEach(column =>
            column.Clauses.RemoveAll(clause => clause.Kind == "check" && MentionsColumn(clause.Tokens, name))
        );
        _constraints.RemoveAll(constraint => MentionsColumn(constraint.OwnColumns, name));
    }

    private void ChangeColumn(ChangedColumn change)
    {
        var column = _columns.Single(candidate => AreSame(candidate.Name, change.Name));

        // Only a key of exactly this type is the row id, which SQLite generates.
        column.Type = change.BecomesIdentity ? "integer" : change.Type ?? column.Type;
        if (change.IsRequired is not null)
        {
            column.Clauses.RemoveAll(clause => clause.Kind is "not" or "null");
        }

        if (change.IsRequired == true)
        {
            column.Clauses.Add(new Clause("not null", "not", []));
        }
    }

    private void DropConstraint(string[] kinds, string[] columns)
    {
        _constraints.RemoveAll(constraint =>
            kinds.Contains(constraint.Kind)
            && _columns
                .Select(column => column.Name)
                .Where(name => MentionsColumn(constraint.OwnColumns, name))
                .ToHashSet(StringComparer.OrdinalIgnoreCase)
                .SetEquals(columns)
        );
        if (columns is [var only])
        {
            _columns
                .Find(column => AreSame(column.Name, only))
                ?.Clauses.RemoveAll(clause => kinds.Contains(clause.Kind));
        }
    }

    private sealed record ColumnDefinition(string Name, List<Clause> Clauses)
    {
        public required string Type { get; set; }
    }

    /// <summary>A constraint of a table or a column. Its kind is its first keyword after any name, in lower case.</summary>
    private sealed record Clause(string Sql, string Kind, List<SqlToken> Tokens)
    {
        /// <summary>The tokens that name columns of this table, and not of one that it refers to.</summary>
        public IEnumerable<SqlToken> OwnColumns =>
            Tokens.SkipWhile(token => !token.Is("(")).TakeWhile(token => !token.Is("references"));

        public static Clause Of(string sql, List<SqlToken> tokens)
        {
            var keyword = tokens[0].Is("constraint") ? tokens.ElementAtOrDefault(2) : tokens[0];
            return new Clause(sql[tokens[0].Start..tokens[^1].End], keyword.Text?.ToLowerInvariant() ?? "", tokens);
        }
    }
}
