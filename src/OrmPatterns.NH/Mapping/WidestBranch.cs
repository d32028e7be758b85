using System.Collections;
using NHibernate.Cfg;
using NHibernate.Dialect.Function;
using NHibernate.Engine;
using NHibernate.Hql.Ast.ANTLR;
using NHibernate.Hql.Ast.ANTLR.Tree;
using NHibernate.SqlCommand;
using NHibernate.Type;

namespace OrmPatterns.NH.Mapping;

/// <summary>
/// HQL reads a <c>case</c> or <c>coalesce</c> as the type of its first branch, and so rounds
/// <c>case when … then 0 else x.Price end</c> to an integer. This function takes copies of the branches to learn their
/// types, then a separator, and then the choice, which is all that it writes.
/// </summary>
internal sealed class WidestBranch() : StandardSQLFunction(FunctionName)
{
    private const string FunctionName = "ormpatterns_widest";
    private const string Separator = "'ormpatterns_choice'";

    private static readonly ASTFactory Nodes = new(new ASTTreeAdaptor());

    public static void Install(Configuration configuration) =>
        configuration.AddSqlFunction(FunctionName, new WidestBranch());

    /// <summary>Wraps each choice in a select list of the HQL tree.</summary>
    public static void Mark(IASTNode node, bool isSelected = false)
    {
        // A constructor or a column has decided the type already.
        if (node.Type is HqlSqlWalker.CONSTRUCTOR or HqlSqlWalker.INSERT)
        {
            return;
        }

        isSelected |= node.Type == HqlSqlWalker.SELECT;
        for (var i = 0; i < node.ChildCount; i++)
        {
            var child = node.GetChild(i);
            var copies = isSelected ? BranchesOf(child).Skip(1).SelectMany(Copyable).Select(CopyInCase).ToList() : [];
            Mark(child, isSelected);
            if (copies.Count > 0)
            {
                var arguments = Nodes.CreateNode(HqlSqlWalker.EXPR_LIST, "exprList", [.. copies]);
                var name = Nodes.CreateNode(HqlSqlWalker.IDENT, FunctionName);
                node.SetChild(i, Nodes.CreateNode(HqlSqlWalker.METHOD_CALL, "(", name, arguments));
                arguments.AddChild(Nodes.CreateNode(HqlSqlWalker.QUOTED_String, Separator));
                arguments.AddChild(child);
            }
        }
    }

    public override IType? GetReturnType(IEnumerable<IType> argumentTypes, IMapping mapping, bool throwOnError)
    {
        var types = argumentTypes.ToList();
        var choice = types[^1];
        var branches = types[..^2].FindAll(type => type is not null);
        if (choice is null)
        {
            return null;
        }

        if (Type.GetTypeCode(choice.ReturnedClass) is >= TypeCode.SByte and <= TypeCode.UInt64)
        {
            return branches.Find(HasFraction) ?? choice;
        }

        return IsDate(choice)
            ? branches.Find(type => type.ReturnedClass == typeof(DateTime) && !IsDate(type)) ?? choice
            : choice;
    }

    // NHibernate splits an argument at the commas of any function in it that the dialect does not know.
    public override SqlString Render(IList args, ISessionFactoryImplementor factory) =>
        args.Cast<SqlString>()
            .SkipWhile(part => part.ToString() != Separator)
            .Skip(1)
            .Aggregate((sql, part) => sql.Append(", ").Append(part));

    private static bool HasFraction(IType type) =>
        Type.GetTypeCode(type.ReturnedClass) is TypeCode.Single or TypeCode.Double or TypeCode.Decimal;

    private static bool IsDate(IType type) => type.Name is "Date" or "LocalDate";

    /// <summary>None for a node that is no choice.</summary>
    private static IEnumerable<IASTNode> BranchesOf(IASTNode node)
    {
        if (node.Type is HqlSqlWalker.CASE or HqlSqlWalker.CASE2)
        {
            return node.Where(clause => clause.Type is HqlSqlWalker.WHEN or HqlSqlWalker.ELSE)
                .Select(clause => clause.GetChild(clause.ChildCount - 1));
        }

        var isCoalesce =
            node is { Type: HqlSqlWalker.METHOD_CALL, ChildCount: 2 }
            && node.GetChild(0).Text.Equals("coalesce", StringComparison.OrdinalIgnoreCase);
        return isCoalesce ? node.GetChild(1) : [];
    }

    /// <summary>
    /// The members and fractions that decide the type of a branch. A parameter or a subquery must not be copied, since
    /// NHibernate would count it twice.
    /// </summary>
    private static IEnumerable<IASTNode> Copyable(IASTNode branch) =>
        branch.Type switch
        {
            HqlSqlWalker.DOT or HqlSqlWalker.IDENT when IsPath(branch) => [branch],
            HqlSqlWalker.NUM_DECIMAL or HqlSqlWalker.NUM_DOUBLE or HqlSqlWalker.NUM_FLOAT when !IsWhole(branch.Text) =>
            [
                branch,
            ],
            HqlSqlWalker.PLUS
            or HqlSqlWalker.MINUS
            or HqlSqlWalker.STAR
            or HqlSqlWalker.DIV
            or HqlSqlWalker.UNARY_MINUS => branch.SelectMany(Copyable),
            HqlSqlWalker.AGGREGATE => branch.SelectMany(Copyable),
            _ => BranchesOf(branch).SelectMany(Copyable),
        };

    private static bool IsPath(IASTNode node) =>
        node.Type == HqlSqlWalker.IDENT || (node.Type == HqlSqlWalker.DOT && node.All(IsPath));

    private static bool IsWhole(string literal) =>
        literal.TrimEnd('m', 'M', 'd', 'D', 'f', 'F').TrimEnd('0').EndsWith('.');

    /// <summary>Outside a <c>case</c>, a selected reference would be joined, and drop the rows in which it is null.</summary>
    private static IASTNode CopyInCase(IASTNode branch)
    {
        var always = Nodes.CreateNode(
            HqlSqlWalker.EQ,
            "=",
            Nodes.CreateNode(HqlSqlWalker.NUM_INT, "1"),
            Nodes.CreateNode(HqlSqlWalker.NUM_INT, "1")
        );
        return Nodes.CreateNode(
            HqlSqlWalker.CASE,
            "case",
            Nodes.CreateNode(HqlSqlWalker.WHEN, "when", always, Copy(branch))
        );
    }

    private static IASTNode Copy(IASTNode node) => Nodes.CreateNode(node.Type, node.Text, [.. node.Select(Copy)]);
}
