using OrmPatterns.NH.Generated;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Repositories;

/// <summary>Rewrites the forms of a method's HQL that NHibernate accepts and then gets wrong.</summary>
internal static class HqlRepairs
{
    /// <summary>Returns the very same text if it has none.</summary>
    public static string Apply(string hql, QueryMethod method) => CountSizes(TypeFractions(hql, method));

    /// <summary>
    /// The query without its tests of parameters for null. NHibernate takes a parameter's type from its first use, and
    /// such a test tells none.
    /// </summary>
    public static string WithoutNullTests(string hql)
    {
        var tokens = SqlLexer.Split(hql);
        for (var at = tokens.Count - 1; at >= 0; at--)
        {
            if (tokens[at].Kind == TokenKind.Parameter && tokens[at + 1].Is("is"))
            {
                hql = $"{hql[..tokens[at].Start]}1{hql[tokens[at].End..]}";
            }
        }

        return hql;
    }

    /// <summary>Tells HQL the type of each decimal or floating-point parameter in the arithmetic of the select list.</summary>
    private static string TypeFractions(string hql, QueryMethod method)
    {
        var tokens = SqlLexer.Split(hql);

        // A constructor or a column has decided the type already.
        if (tokens[0].Is("insert") || tokens[1].Is("new") || tokens[2].Is("new"))
        {
            return hql;
        }

        for (var at = new SelectText(hql).From - 1; at >= 0; at--)
        {
            var token = tokens[at];
            var isOperand = IsOperator(tokens[at - 1]) || IsOperator(tokens[at + 1]);
            if (token.Kind != TokenKind.Parameter || !isOperand)
            {
                continue;
            }

            if (
                method.Parameters.Exists(parameter =>
                    parameter.Name == token.Text && FractionParameter.IsNeededFor(parameter.Type)
                )
            )
            {
                hql = $"{hql[..token.Start]}{FractionParameter.FunctionName}(:{token.Text}){hql[token.End..]}";
            }
        }

        return hql;

        static bool IsOperator(SqlToken token) => token.IsAny("+", "-", "*", "/");
    }

    /// <summary>
    /// Makes a subquery of each <c>size(x.Items)</c> beside other results. Without a <c>group by</c>, NHibernate would
    /// count the items of all rows together.
    /// </summary>
    private static string CountSizes(string hql)
    {
        var text = new SelectText(hql);
        if (text.Width < 2 || text.IsGrouped)
        {
            return hql;
        }

        var tokens = SqlLexer.Split(hql);
        for (var at = text.From - 1; at >= 0; at--)
        {
            if (tokens[at].Is("size") && tokens[at + 1].Is("(") && !tokens[at - 1].Is("."))
            {
                hql = $"{hql[..tokens[at].Start]}(select count(*) from {hql[tokens[at + 1].End..]}";
            }
        }

        return hql;
    }
}
