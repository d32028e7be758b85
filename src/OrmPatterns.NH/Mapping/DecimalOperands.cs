using System.Collections;
using NHibernate;
using NHibernate.Cfg;
using NHibernate.Dialect.Function;
using NHibernate.Engine;
using NHibernate.Hql.Ast.ANTLR;
using NHibernate.Hql.Ast.ANTLR.Tree;
using NHibernate.SqlCommand;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Mapping;

/// <summary>
/// HQL finds the type of a sum or product by comparing those of its operands with its own instances, and would take a decimal
/// times an int for an int. So each operand passes through this function, which writes no SQL and gives a decimal that instance.
/// </summary>
internal sealed class DecimalOperands() : StandardSQLFunction(FunctionName)
{
    private const string FunctionName = "ormpatterns_operand";

    public static void Install(Configuration configuration) =>
        configuration.AddSqlFunction(FunctionName, new DecimalOperands());

    /// <summary>Wraps each operand of arithmetic in the HQL tree in a call of this function.</summary>
    public static void Mark(IASTNode node)
    {
        for (var i = 0; i < node.ChildCount; i++)
        {
            Mark(node.GetChild(i));
            if (node.Type is HqlSqlWalker.PLUS or HqlSqlWalker.MINUS or HqlSqlWalker.STAR or HqlSqlWalker.DIV)
            {
                Wrap(node, i);
            }
        }
    }

    public override IType? GetReturnType(IEnumerable<IType> argumentTypes, IMapping mapping, bool throwOnError)
    {
        var type = argumentTypes.FirstOrDefault();
        return type is not null && StoredValueType.KindOf(type) == ValueKind.Decimal ? NHibernateUtil.Decimal : type;
    }

    // NHibernate splits the operand at the commas of any function in it that the dialect does not know.
    public override SqlString Render(IList args, ISessionFactoryImplementor factory) =>
        args.Cast<SqlString>().Aggregate((sql, part) => sql.Append(", ").Append(part));

    private static void Wrap(IASTNode parent, int index)
    {
        var operand = parent.GetChild(index);

        // NHibernate must still see a minus, or "a - -b" would lose its parentheses and start a comment.
        if (operand.Type == HqlSqlWalker.UNARY_MINUS)
        {
            Wrap(operand, 0);
        }
        else if (MayBeMapped(operand))
        {
            var nodes = new ASTFactory(new ASTTreeAdaptor());
            var name = nodes.CreateNode(HqlSqlWalker.IDENT, FunctionName);
            var arguments = nodes.CreateNode(HqlSqlWalker.EXPR_LIST, "exprList");
            parent.SetChild(index, nodes.CreateNode(HqlSqlWalker.METHOD_CALL, "(", name, arguments));
            arguments.AddChild(operand);
        }
    }

    private static bool MayBeMapped(IASTNode operand) =>
        operand.Type
            is HqlSqlWalker.DOT
                or HqlSqlWalker.IDENT
                or HqlSqlWalker.AGGREGATE
                or HqlSqlWalker.METHOD_CALL
                or HqlSqlWalker.CASE
                or HqlSqlWalker.CASE2
                or HqlSqlWalker.QUERY;
}
