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
        var isArithmetic =
            node.Type is HqlSqlWalker.PLUS or HqlSqlWalker.MINUS or HqlSqlWalker.STAR or HqlSqlWalker.DIV;
        for (var i = 0; i < node.ChildCount; i++)
        {
            var child = node.GetChild(i);
            Mark(child);
            if (isArithmetic && MayBeMapped(child))
            {
                var nodes = new ASTFactory(new ASTTreeAdaptor());
                var arguments = nodes.CreateNode(HqlSqlWalker.EXPR_LIST, "exprList");
                node.SetChild(
                    i,
                    nodes.CreateNode(
                        HqlSqlWalker.METHOD_CALL,
                        "(",
                        nodes.CreateNode(HqlSqlWalker.IDENT, FunctionName),
                        arguments
                    )
                );
                arguments.AddChild(child);
            }
        }
    }

    public override IType? GetReturnType(IEnumerable<IType> argumentTypes, IMapping mapping, bool throwOnError)
    {
        var type = argumentTypes.FirstOrDefault();
        return type is not null && StoredValueType.KindOf(type) == ValueKind.Decimal ? NHibernateUtil.Decimal : type;
    }

    public override SqlString Render(IList args, ISessionFactoryImplementor factory) => new(args[0]);

    private static bool MayBeMapped(IASTNode operand) =>
        operand.Type
            is HqlSqlWalker.DOT
                or HqlSqlWalker.IDENT
                or HqlSqlWalker.AGGREGATE
                or HqlSqlWalker.METHOD_CALL
                or HqlSqlWalker.CASE
                or HqlSqlWalker.CASE2
                or HqlSqlWalker.UNARY_MINUS;
}
