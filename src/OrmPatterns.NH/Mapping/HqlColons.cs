using NHibernate.Hql;
using NHibernate.Hql.Ast.ANTLR;
using NHibernate.Hql.Ast.ANTLR.Tree;

namespace OrmPatterns.NH.Mapping;

/// <summary>
/// While a filter is on, NHibernate takes each colon after a separator for a parameter, even in quotes. So a literal
/// in HQL that has such a colon becomes a concatenation with the colon's character code.
/// </summary>
internal static class HqlColons
{
    public static void Hide(IASTNode node)
    {
        for (var i = 0; i < node.ChildCount; i++)
        {
            var child = node.GetChild(i);
            if (child.Type == HqlSqlWalker.QUOTED_String && HasLoneColon(child.Text))
            {
                node.SetChild(i, Concatenation(child.Text[1..^1].Split(':')));
            }
            else
            {
                Hide(child);
            }
        }
    }

    private static bool HasLoneColon(string literal) =>
        ParserHelper.HqlSeparators.Any(separator => literal.Contains($"{separator}:", StringComparison.Ordinal));

    private static IASTNode Concatenation(string[] parts)
    {
        var nodes = new ASTFactory(new ASTTreeAdaptor());
        var operands = parts.SelectMany(part =>
            new[]
            {
                Call("chr", [nodes.CreateNode(HqlSqlWalker.NUM_INT, "58")]),
                nodes.CreateNode(HqlSqlWalker.QUOTED_String, $"'{part}'"),
            }
        );
        return Call("concat", [.. operands.Skip(1)]);

        IASTNode Call(string function, IASTNode[] arguments) =>
            nodes.CreateNode(
                HqlSqlWalker.METHOD_CALL,
                "(",
                nodes.CreateNode(HqlSqlWalker.IDENT, function),
                nodes.CreateNode(HqlSqlWalker.EXPR_LIST, "exprList", arguments)
            );
    }
}
