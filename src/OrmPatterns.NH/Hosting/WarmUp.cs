using System.Xml;
using Antlr.Runtime;
using NHibernate.Cfg;
using NHibernate.Hql.Ast.ANTLR;
using NHibernate.Hql.Ast.ANTLR.Tree;
using NHibernate.Linq.Functions;

namespace OrmPatterns.NH.Hosting;

/// <summary>
/// Start-up mostly waits for the JIT compiler. So while one core runs the Fluent maps, another runs the parts of
/// NHibernate that come next on samples, and drops the results.
/// </summary>
internal static class WarmUp
{
    private const string Mapping = """
        <hibernate-mapping xmlns="urn:nhibernate-mapping-2.2">
          <class name="A">
            <id name="Id"><column name="id"/><generator class="assigned"/></id>
            <version name="Version"/>
            <property name="B"><column name="b"/></property>
            <many-to-one name="C"/>
            <component name="D"/>
            <bag name="E"><key/><one-to-many class="A"/></bag>
            <set name="F"><key/><many-to-many class="A"/></set>
          </class>
        </hibernate-mapping>
        """;

    private const string Query =
        "select a.B, count(*) from A a join a.E e where e.B = :b and e.Id > 1 group by a.B order by a.B";

    private static readonly Lazy<Task> Started = new(() => Task.Run(Run));

    public static void Start()
    {
        if (System.Environment.ProcessorCount > 1)
        {
            _ = Started.Value;
        }
    }

    private static void Run()
    {
        using var mapping = XmlReader.Create(new StringReader(Mapping));
        new Configuration().LoadMappingDocument(mapping, nameof(WarmUp));

        _ = new DefaultLinqToHqlGeneratorsRegistry();

        var tokens = new CommonTokenStream(new HqlLexer(new ANTLRStringStream(Query)));
        new HqlParser(tokens) { TreeAdaptor = new ASTTreeAdaptor() }.statement();
    }
}
