using NHibernate;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Associations;

/// <summary>Maps and habits of existing applications, which the checks for lost writes must let through.</summary>
[OnEveryDatabase]
public sealed class LegacyAssociationTests(Engine engine) : DatabaseFixture(engine)
{
    private const string Hives =
        """<bag name="Hives" inverse="true"><key column="keeper"/><one-to-many class="Hive"/></bag>""";
    private const string KeeperOfHive = """<many-to-one name="Keeper" column="keeper"/>""";

    [Test]
    public async Task A_child_whose_key_native_SQL_writes_may_be_added_to_the_inverse_side()
    {
        await StartWith(Hives);

        await Edit(
            (session, keeper, hive) =>
            {
                keeper.Hives.Add(hive);
                session.CreateSQLQuery("update hive set keeper = 1").ExecuteUpdate();
            }
        );

        Assert.That(Db.Rows("select keeper from hive"), Is.EqualTo(["1"]));
    }

    [Test]
    public async Task A_child_whose_key_nothing_writes_fails_the_commit()
    {
        await StartWith(Hives);

        var failure = await Fails<MappingException>(() => Edit((_, keeper, hive) => keeper.Hives.Add(hive)));

        Assert.That(failure.Message, Does.Contain("Keeper.Hives").And.Contain("Inverse()"));
    }

    [Test]
    public async Task A_link_that_is_saved_as_an_entity_is_stored_once()
    {
        await StartWithLinkEntity();

        await Edit(
            (session, keeper, hive) =>
            {
                session.Save(new Visit { Keeper = keeper, Hive = hive });
                keeper.Hives.Add(hive);
            }
        );

        Assert.That(Db.Rows("select keeper, hive from visit"), Is.EqualTo(["1|1"]));
    }

    [Test]
    public async Task A_link_that_both_sides_have_may_be_removed_again()
    {
        await StartWithLinkEntity();

        await Edit(
            (session, keeper, hive) =>
            {
                keeper.Hives.Add(hive);
                hive.Visitors.Add(keeper);
                session.Flush();
                hive.Visitors.Clear();
            }
        );

        Assert.That(Db.Count("visit"), Is.Zero);
    }

    [Test]
    public async Task A_link_whose_entity_is_not_saved_fails_the_commit()
    {
        await StartWithLinkEntity();

        var failure = await Fails<MappingException>(() => Edit((_, keeper, hive) => keeper.Hives.Add(hive)));

        Assert.That(failure.Message, Does.Contain("Keeper.Hives").And.Contain("save the link"));
    }

    [Test]
    public async Task A_deleted_one_to_one_is_not_taken_for_a_new_one()
    {
        await StartWith("""<one-to-one name="Favourite" property-ref="Keeper"/>""", KeeperOfHive);
        Db.Execute("update hive set keeper = 1");

        await Edit(
            (session, keeper, _) =>
            {
                session.Delete(keeper.Favourite);
                session.Flush();
            }
        );

        Assert.That(Db.Count("hive"), Is.Zero);
    }

    [Test]
    public async Task The_last_element_of_a_list_with_a_gap_can_be_removed()
    {
        await StartWith(
            """<list name="Hives"><key column="keeper"/><index column="place"/><one-to-many class="Hive"/></list>"""
        );
        Db.Execute("update hive set keeper = 1, place = 1");

        await Edit((_, keeper, hive) => keeper.Hives.Remove(hive));

        Assert.That(Db.Rows("select count(keeper) from hive"), Is.EqualTo(["0"]));
    }

    [Test]
    public async Task A_collection_that_is_only_for_queries_is_no_change()
    {
        await StartWith(Hives.Replace("""name="Hives" """, """name="Unlisted" access="noop" """), KeeperOfHive);

        var keepers = await Read(work => work.Session.Query<Keeper>().ToListAsync());

        Assert.That(keepers, Has.Count.EqualTo(1));
    }

    [Test]
    public async Task A_reference_to_a_group_of_properties_loads()
    {
        await StartWith(
            """<properties name="Licence" unique="true"><property name="County"/><property name="Number"/></properties>""",
            """<many-to-one name="Keeper" property-ref="Licence"><column name="county"/><column name="number"/></many-to-one>"""
        );
        Db.Execute("update hive set county = 3, number = 4");

        var id = await Read(async work => (await work.Session.Query<Hive>().SingleAsync()).Keeper.Id);

        Assert.That(id, Is.EqualTo(1));
    }

    [Test]
    public async Task A_required_member_of_a_subclass_may_have_a_column_that_allows_null()
    {
        Db.Execute("create table hive (id integer primary key, kind text not null, frames integer)");
        var classes = $"""
            <class name="Hive" table="hive"><id name="Id"/><discriminator column="kind"/>
            <subclass name="FrameHive"><property name="Frames" not-null="true"/></subclass></class>
            """;
        Start(orm => orm.AddHbmXml(Document(classes)).UseSchema(SchemaMode.Validate));

        await Save(new Hive { Id = 1 }, new FrameHive { Id = 2, Frames = 10 });

        Assert.That(Db.Rows("select count(frames) from hive"), Is.EqualTo(["1"]));
    }

    private static string Document(string classes) =>
        $"""
            <hibernate-mapping xmlns="urn:nhibernate-mapping-2.2" assembly="OrmPatterns.NH.Tests" namespace="{typeof(Keeper).Namespace}">
            {classes}
            </hibernate-mapping>
            """;

    private Task StartWith(string ofKeeper, string ofHive = "", string others = "")
    {
        var classes = $"""
            <class name="Keeper" table="keeper"><id name="Id"/>{ofKeeper}</class>
            <class name="Hive" table="hive"><id name="Id"/>{ofHive}</class>
            {others}
            """;
        Start(orm => orm.AddHbmXml(Document(classes)));
        return Save(
            new Keeper
            {
                Id = 1,
                County = 3,
                Number = 4,
            },
            new Hive { Id = 1 }
        );
    }

    private Task StartWithLinkEntity() =>
        StartWith(
            """<bag name="Hives" table="visit" inverse="true"><key column="keeper"/><many-to-many class="Hive" column="hive"/></bag>""",
            """<bag name="Visitors" table="visit"><key column="hive"/><many-to-many class="Keeper" column="keeper"/></bag>""",
            $"""<class name="Visit" table="visit"><id name="Id"><generator class="identity"/></id>{KeeperOfHive}<many-to-one name="Hive" column="hive"/></class>"""
        );

    private Task Edit(Action<ISession, Keeper, Hive> change) =>
        Write(async work =>
            change(work.Session, await work.Session.GetAsync<Keeper>(1), await work.Session.GetAsync<Hive>(1))
        );
}

public class Keeper
{
    public virtual int Id { get; set; }
    public virtual int County { get; set; }
    public virtual int Number { get; set; }
    public virtual Hive Favourite { get; set; }
    public virtual IList<Hive> Hives { get; set; } = [];
}

public class Hive
{
    public virtual int Id { get; set; }
    public virtual Keeper Keeper { get; set; }
    public virtual IList<Keeper> Visitors { get; set; } = [];
}

public class FrameHive : Hive
{
    public virtual int Frames { get; set; }
}

public class Visit
{
    public virtual int Id { get; set; }
    public virtual Keeper Keeper { get; set; }
    public virtual Hive Hive { get; set; }
}
