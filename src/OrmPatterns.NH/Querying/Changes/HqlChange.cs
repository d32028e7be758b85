using NHibernate.Engine;
using NHibernate.Hql.Ast.ANTLR;
using NHibernate.Hql.Ast.ANTLR.Tree;

namespace OrmPatterns.NH.Querying;

/// <summary>An update, delete or insert in HQL, as it was parsed.</summary>
internal sealed class HqlChange
{
    private readonly IASTNode _statement;
    private readonly ISessionFactoryImplementor _factory;

    private HqlChange(IASTNode statement, ISessionFactoryImplementor factory)
    {
        _statement = statement;
        _factory = factory;
    }

    public bool IsDelete => _statement.Type == HqlSqlWalker.DELETE;

    public bool IsInsert => _statement.Type == HqlSqlWalker.INSERT;

    /// <summary>Null for an entity with a persister of the application's own.</summary>
    public EntityModel? Target
    {
        get
        {
            var name = PathOf((IsInsert ? Child(HqlSqlWalker.INTO)! : Range).GetChild(0));
            return EntityModel.Find(_factory, name)
                ?? EntityModel.Find(_factory, _factory.GetImportedClassName(name)?.Split(',')[0]);
        }
    }

    public EntityModel Entity => Target!;

    /// <summary>The members that an update sets, each with the name of its parameter if that is the whole value.</summary>
    public IEnumerable<(string Path, string? Parameter, bool IsNull)> Assignments =>
        from assignment in Child(HqlSqlWalker.SET) ?? Enumerable.Empty<IASTNode>()
        let value = assignment.GetChild(1)
        select (
            WithoutAlias(PathOf(assignment.GetChild(0))),
            value.Type == HqlSqlWalker.COLON ? value.GetChild(0).Text : null,
            value.Type == HqlSqlWalker.NULL
        );

    private IASTNode Range => Child(HqlSqlWalker.FROM)!.GetChild(0);

    /// <summary>
    /// The change that a statement makes, or null for a select. It copies the tree, since compiling changes that.
    /// </summary>
    public static HqlChange? Of(IASTNode statement, ISessionFactoryImplementor factory) =>
        statement.Type is HqlSqlWalker.UPDATE or HqlSqlWalker.DELETE or HqlSqlWalker.INSERT
            ? new HqlChange(Copy(statement), factory)
            : null;

    /// <summary>The query for the entities that the statement would change.</summary>
    public IASTNode AsSelect()
    {
        var nodes = new ASTFactory(new ASTTreeAdaptor());
        var query = nodes.CreateNode(
            HqlSqlWalker.QUERY,
            "query",
            nodes.CreateNode(HqlSqlWalker.SELECT_FROM, "SELECT_FROM", Copy(Child(HqlSqlWalker.FROM)!))
        );
        if (Child(HqlSqlWalker.WHERE) is { } where)
        {
            query.AddChild(Copy(where));
        }

        return query;
    }

    private static string PathOf(IASTNode node) =>
        node.Type == HqlSqlWalker.DOT ? string.Join('.', node.Select(PathOf)) : node.Text;

    private static IASTNode Copy(IASTNode node)
    {
        var copy = node.DupNode();
        foreach (var child in node)
        {
            copy.AddChild(Copy(child));
        }

        return copy;
    }

    private IASTNode? Child(int type) => _statement.FirstOrDefault(child => child.Type == type);

    private string WithoutAlias(string path)
    {
        var prefix = Range.ChildCount > 1 ? $"{Range.GetChild(1).Text}." : null;
        return prefix is not null && path.StartsWith(prefix, StringComparison.Ordinal) ? path[prefix.Length..] : path;
    }
}
