using FluentNHibernate.Mapping;
using NHibernate;

namespace OrmPatterns.NH.Tests.Associations;

[OnEveryDatabase]
public sealed class TreeDeleteTests(Engine engine) : DatabaseFixture(engine)
{
    [Test]
    public async Task A_batch_does_not_load_the_collection_that_would_save_a_deleted_node_again()
    {
        var root = new Node();
        root.Children.Add(new Node { Parent = root });
        await Save(root);

        await Write(async work =>
        {
            var leaf = await work.Of<Node>().FindByIdAsync(2);
            await NHibernateUtil.InitializeAsync(leaf.Parent);
            await work.Of<Node>().DeleteAsync(leaf);
        });

        Assert.That(Db.Rows("select id from node"), Is.EqualTo(["1"]));
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<TreeDeleteTests>();

    public class Node
    {
        public virtual int Id { get; set; }

        public virtual Node Parent { get; set; }

        public virtual IList<Node> Children { get; set; } = [];
    }

    public sealed class NodeMap : ClassMap<Node>
    {
        public NodeMap()
        {
            Id(x => x.Id);
            References(x => x.Parent, "ParentId");
            HasMany(x => x.Children).KeyColumn("ParentId").Inverse().Cascade.AllDeleteOrphan();
        }
    }
}
