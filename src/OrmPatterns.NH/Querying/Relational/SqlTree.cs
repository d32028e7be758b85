using System.Runtime.CompilerServices;

namespace OrmPatterns.NH.Querying;

/// <summary>Walks and rewrites relational trees. Several selects can use one alias. A column refers to the innermost enclosing select that defines its alias.</summary>
internal static class SqlTree
{
    /// <summary>Whether such a node is in the expression itself, outside its subqueries.</summary>
    public static bool Has<TNode>(this SqlExpression expression)
        where TNode : SqlExpression => expression is TNode || expression.Operands.Any(Has<TNode>);

    public static bool HasSubquery(this SqlExpression expression) =>
        expression.Nodes().Any(node => node.Subquery is not null);

    /// <summary>The expression and all below it, outside its subqueries.</summary>
    public static IEnumerable<SqlExpression> Nodes(this SqlExpression expression)
    {
        var pending = new Stack<SqlExpression>([expression]);
        while (pending.TryPop(out var node))
        {
            yield return node;
            foreach (var operand in node.Operands)
            {
                pending.Push(operand);
            }
        }
    }

    /// <summary>The select and all that are in it, at any depth.</summary>
    public static IEnumerable<SqlSelect> Selects(this SqlSelect select)
    {
        var subqueries = select.Expressions.SelectMany(Nodes).Select(node => node.Subquery).OfType<SqlSelect>();
        return select
            .From.SelectMany(join => join.Source.Queries())
            .Concat(subqueries)
            .SelectMany(Selects)
            .Prepend(select);
    }

    public static IEnumerable<SqlSelect> Queries(this SqlSource source) =>
        source switch
        {
            SqlDerivedTable derived => [derived.Query],
            SqlSetOperation set => [set.Left, set.Right],
            SqlJsonItems items => [items.Document],
            _ => [],
        };

    /// <summary>The conditions that AND joins at the top of a condition.</summary>
    public static IEnumerable<SqlExpression> Conjuncts(this SqlExpression condition)
    {
        if (condition is SqlJunction { IsAnd: true })
        {
            return condition.Operands;
        }

        return condition == Sql.True ? [] : [condition];
    }

    /// <summary>The columns that it reads from the selects around it.</summary>
    public static IEnumerable<SqlColumn> Columns(this SqlExpression expression) =>
        expression
            .Nodes()
            .SelectMany(node => node is SqlColumn column ? [column] : node.Subquery?.OuterColumns() ?? []);

    public static IEnumerable<SqlColumn> OuterColumns(this SqlSource source) =>
        source.Queries().SelectMany(OuterColumns);

    public static IEnumerable<SqlColumn> OuterColumns(this SqlSelect select) =>
        select.Columns().Where(column => !select.Binds(column.Source));

    /// <summary>The columns that it reads from its own sources and from the selects around it.</summary>
    public static IEnumerable<SqlColumn> Columns(this SqlSelect select) =>
        select.Expressions.SelectMany(Columns).Concat(select.From.SelectMany(join => join.Source.OuterColumns()));

    public static bool Reads(this SqlExpression expression, string alias) =>
        expression.Columns().Any(column => column.Source == alias);

    /// <summary>Rewrites the operands first, and then the node. It does not enter subqueries.</summary>
    public static SqlExpression Rewrite(this SqlExpression expression, Func<SqlExpression, SqlExpression> rewrite)
    {
        RuntimeHelpers.EnsureSufficientExecutionStack();
        if (expression.Operands.Count > 0)
        {
            expression = expression with
            {
                Operands = [.. expression.Operands.Select(operand => operand.Rewrite(rewrite))],
            };
        }

        return rewrite(expression);
    }

    /// <summary>Applies a change to each expression of the select's own clauses.</summary>
    public static SqlSelect MapExpressions(this SqlSelect select, Func<SqlExpression, SqlExpression> map) =>
        select with
        {
            Projection = [.. select.Projection.Select(column => column with { Value = map(column.Value) })],
            From = [.. select.From.Select(join => join with { On = map(join.On) })],
            Where = map(select.Where),
            GroupBy = [.. select.GroupBy.Select(map)],
            Having = map(select.Having),
            OrderBy = [.. select.OrderBy.Select(ordering => ordering with { Key = map(ordering.Key) })],
        };

    public static SqlSource MapQueries(this SqlSource source, Func<SqlSelect, SqlSelect> map) =>
        source switch
        {
            SqlDerivedTable derived => derived with { Query = map(derived.Query) },
            SqlSetOperation set => set with { Left = map(set.Left), Right = map(set.Right) },
            SqlJsonItems items => items with { Document = map(items.Document) },
            _ => source,
        };

    public static SqlSelect MapSources(this SqlSelect select, Func<SqlSelect, SqlSelect> map) =>
        select with
        {
            From = [.. select.From.Select(join => join with { Source = join.Source.MapQueries(map) })],
        };

    public static SqlExpression MapSubqueries(this SqlExpression expression, Func<SqlSelect, SqlSelect> map) =>
        expression.Rewrite(node => node.Subquery is { } subquery ? node with { Subquery = map(subquery) } : node);

    /// <summary>Applies a pass to every select, the innermost first.</summary>
    public static SqlSelect BottomUp(this SqlSelect select, Func<SqlSelect, SqlSelect> pass)
    {
        RuntimeHelpers.EnsureSufficientExecutionStack();
        return pass(select.MapSources(Inner).MapExpressions(expression => expression.MapSubqueries(Inner)));

        SqlSelect Inner(SqlSelect inner) => inner.BottomUp(pass);
    }

    /// <summary>Replaces the expression's columns, and the outer columns of its subqueries. A column stays if the replacement is null.</summary>
    public static SqlExpression Substitute(
        this SqlExpression expression,
        Func<SqlColumn, SqlExpression?> replacement
    ) =>
        expression.Rewrite(node =>
            node switch
            {
                SqlColumn column => replacement(column) ?? column,
                { Subquery: { } subquery } => node with { Subquery = subquery.SubstituteOuter(replacement) },
                _ => node,
            }
        );

    /// <summary>Replaces columns of its own sources and of the selects around it.</summary>
    public static SqlSelect Substitute(this SqlSelect select, Func<SqlColumn, SqlExpression?> replacement) =>
        select
            .MapSources(inner => inner.SubstituteOuter(replacement))
            .MapExpressions(expression => expression.Substitute(replacement));

    public static SqlSelect SubstituteOuter(this SqlSelect select, Func<SqlColumn, SqlExpression?> replacement) =>
        select.Substitute(column => select.Binds(column.Source) ? null : replacement(column));
}
