using Catalogue.Associations.ReferenceId;

namespace OrmPatterns.NH.Tests.Associations;

[OnEveryDatabase]
public sealed class ReferenceIdTests(Engine engine) : CatalogueFixture(engine)
{
    [SetUp]
    public void UsePattern() => Use<Node>();

    [Test]
    public async Task The_id_is_read_filtered_on_and_set_without_its_target()
    {
        Node[] nodes = [new(), new()];
        await Save(nodes);
        var edge = new Edge { TargetId = nodes[0].Id };
        var sent = await Writes(async work =>
        {
            var edges = work.Get<IEdgeRepository>();
            await edges.AddAsync(edge);
            edge.TargetId = nodes[1].Id;
            Assert.That((await edges.FindByTargetIdAsync(nodes[1].Id)).Single().Target.Id, Is.EqualTo(nodes[1].Id));
            edge.TargetId = nodes[0].Id;
            await edges.InsertAllAsync([new Edge { TargetId = nodes[1].Id }]);
        });

        SqlAssert.Matches(
            sent,
            "insert into edge (target_id)",
            "update edge set target_id = ?",
            "from edge where edge.target_id = ?",
            "update edge set target_id = ?",
            Db.IsPostgreSql ? "copy edge (target_id)" : "insert into edge (target_id)"
        );
        Assert.That(sent.Select(statement => statement.Sql), Has.None.Contains("node"));
        Assert.That(
            (await Read(work => work.Get<IEdgeRepository>().FindAllAsync())).Select(x => x.TargetId),
            Is.EquivalentTo([nodes[0].Id, nodes[1].Id])
        );
        PatternPage.AssertShows(Db, "ReferenceId", sent.Where(statement => statement.Kind == StatementKind.Select));
    }

    [Test]
    public async Task The_id_follows_the_reference_and_a_contradiction_is_refused()
    {
        var node = new Node();
        var other = new Node();
        await Write(async work =>
        {
            await work.Of<Node>().AddAsync(other);
            await work.Of<Node>().AddAsync(node);
            node.Exit = new Edge { Target = node };
        });
        Assert.That(node.ExitId, Is.EqualTo(node.Exit.Id));
        Assert.That(node.Exit.TargetId, Is.EqualTo(node.Id));

        await Fails<ValueRefusedException>(() => Save(new Edge { Target = node, TargetId = other.Id }));
        await Write(async work => (await work.Of<Node>().FindByIdAsync(node.Id)).ExitId = null);
        Assert.That(Db.Count("node where exit_id is null"), Is.EqualTo(2));
    }
}
