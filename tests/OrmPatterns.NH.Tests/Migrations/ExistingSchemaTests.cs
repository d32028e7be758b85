namespace OrmPatterns.NH.Tests.Migrations;

/// <summary>Migrations of tables that the library did not create.</summary>
[TestFixture(Engine.SqliteOnMicrosoftDriver)]
[TestFixture(Engine.PostgreSql)]
public sealed class ExistingSchemaTests(Engine engine) : MigrationFixture(engine)
{
    private const string AssignedId = """<id name="Id"><generator class="assigned"/></id>""";

    public enum Finish
    {
        Matt,
        Gloss,
    }

    [Test]
    public async Task A_table_that_is_only_named_like_one_of_the_library_s_is_not_dropped_with_another()
    {
        Db.Execute("create table tin (id int primary key); create table form (id int)");
        Db.Execute("create table form_field (id int); insert into form_field values (1)");

        await MigrateAsync(AssignedId, new MigrationOptions().DropTable("form"));

        Assert.That(Db.Count("form_field"), Is.EqualTo(1));
    }

    [Test]
    public async Task A_fill_fires_no_trigger()
    {
        Db.Execute("create table tin (id int primary key); insert into tin values (1); create table audit (id int)");
        Db.Execute(
            Db.IsPostgreSql
                ? "create function record() returns trigger language plpgsql as 'begin insert into audit values (1); return new; end'; create trigger audited after update on tin for each row execute function record()"
                : "create trigger audited after update on tin begin insert into audit values (1); end"
        );

        await MigrateAsync($"""{AssignedId}<property name="Litres"/>""");

        Assert.That(Db.Rows("select litres from tin"), Is.EqualTo(["0"]));
        Assert.That(Db.Count("audit"), Is.Zero);
        Db.Execute("update tin set litres = 2");
        Assert.That(Db.Count("audit"), Is.EqualTo(1));
    }

    [Test]
    public async Task A_fill_may_end_in_a_comment_and_replace_the_nulls_of_a_column_that_stays()
    {
        Db.Execute("create table tin (id int primary key, litres int); insert into tin values (1, null), (2, 5)");

        await MigrateAsync(
            $"""{AssignedId}<property name="Litres"/>""",
            new MigrationOptions().Fill("tin", "litres", "1 -- the usual size")
        );

        Assert.That(Db.Rows("select litres from tin order by id"), Is.EqualTo(["1", "5"]));
    }

    [Test]
    public async Task The_numbers_of_an_enum_become_its_names()
    {
        Db.Execute("create table tin (id int primary key, finish int); insert into tin values (1, 0), (2, 1)");
        var byName = typeof(NHibernate.Type.EnumStringType<Finish>).AssemblyQualifiedName;

        await MigrateAsync(
            $"""{AssignedId}<property name="Finish" type="{byName}"/>""",
            new MigrationOptions().Convert("tin", "finish")
        );

        Assert.That(Db.Rows("select finish from tin order by id"), Is.EqualTo(["Matt", "Gloss"]));
    }

    [Test]
    public async Task A_text_that_is_no_number_fails_its_conversion()
    {
        Db.Execute("create table tin (id int primary key, litres text default '1'); insert into tin values (1, 'two')");
        Task Migrate() =>
            MigrateAsync($"""{AssignedId}<property name="Litres"/>""", new MigrationOptions().Convert("tin", "litres"));

        await Fails<InvalidOperationException>(Migrate);
        Db.Execute("update tin set litres = '2'");
        await Migrate();

        Db.Execute("insert into tin (id) values (2)");
        Assert.That(Db.Rows("select litres + 1 from tin order by id"), Is.EqualTo(["3", "2"]));
    }

    [Test]
    public async Task Generated_ids_continue_after_the_assigned_ones([Values("identity", "native")] string generator)
    {
        Db.Execute("create table tin (id int primary key); insert into tin values (7)");

        await MigrateAsync($"""<id name="Id"><generator class="{generator}"/></id>""");

        Assert.That((await Write(work => work.Of<Tin>().AddAsync(new Tin()))).Id, Is.EqualTo(8));
    }

    [Test]
    public async Task A_unique_key_that_includes_the_id_stays()
    {
        Db.Execute("create table tin (id int primary key, litres int, unique (litres, id))");

        var script = await ScriptAsync(Maps($"""{AssignedId}<property name="Litres"/>"""));

        Assert.That(script, Is.Empty);
    }

    [Test]
    public async Task An_index_does_not_replace_a_unique_one_of_its_name()
    {
        Db.Execute("create table tin (id int primary key, name text); create unique index ix on tin (lower(name))");

        var failure = await Fails<MigrationException>(() =>
            MigrateAsync($"""{AssignedId}<property name="Name" index="ix"/>""")
        );

        Assert.That(failure.Message, Does.Contain("would replace a unique index"));
    }

    [Test]
    public async Task A_dropped_column_takes_only_its_own_constraints()
    {
        var comma = Db.IsPostgreSql ? "," : "";
        Db.Execute(
            $"create table tin (id int not null, name text check (length(name) < 3), length int, primary key (id){comma} unique (length))"
        );

        await MigrateAsync(
            $"""{AssignedId}<property name="Name"/>""",
            new MigrationOptions().DropColumn("tin", "length")
        );

        Assert.That(() => Db.Execute("insert into tin values (1, 'long')"), Throws.Exception);
        Assert.That(() => Db.Execute("insert into tin values (1, 'a'), (1, 'b')"), Throws.Exception);
        Assert.That(() => Db.Execute("insert into tin values (1, 'a')"), Throws.Nothing);
    }

    [Test]
    public async Task A_changed_column_keeps_its_collation()
    {
        var collation = Db.IsPostgreSql ? "loose" : "nocase";
        if (Db.IsPostgreSql)
        {
            Db.Execute("create collation loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false)");
        }

        Db.Execute($"create table tin (id int primary key, name varchar(5) collate {collation})");
        Db.Execute("insert into tin values (1, 'Red')");

        await MigrateAsync($"""{AssignedId}<property name="Name" length="50" not-null="true"/>""");

        Assert.That(Db.Rows("select id from tin where name = 'RED'"), Is.EqualTo(["1"]));
    }

    [Test]
    public async Task Rows_that_a_fill_makes_equal_fail_the_script()
    {
        var conflict = Db.IsPostgreSql ? "" : "on conflict replace";
        Db.Execute(
            $"create table tin (id int primary key, name text unique {conflict}); insert into tin (id) values (1), (2)"
        );

        await Fails<InvalidOperationException>(() =>
            MigrateAsync(
                $"""{AssignedId}<property name="Name" unique="true" not-null="true"/>""",
                new MigrationOptions().Fill("tin", "name", "'none'")
            )
        );

        Assert.That(Db.Count("tin"), Is.EqualTo(2));
    }

    [Test]
    public async Task A_table_that_a_subselect_reads_is_not_the_old_name_of_a_new_one()
    {
        Db.Execute("create table label (id int)");
        var labels =
            $"""<class name="{typeof(Tin).AssemblyQualifiedName}" entity-name="Label" mutable="false"><subselect>select id from label</subselect>{AssignedId}</class>""";

        var script = await ScriptAsync(orm =>
            Maps(AssignedId)(
                orm.AddHbmXml($"""<hibernate-mapping xmlns="urn:nhibernate-mapping-2.2">{labels}</hibernate-mapping>""")
            )
        );

        Assert.That(script, Does.Contain("create table").And.Not.Contain("label"));
    }

    [Test]
    public async Task Indexes_that_are_only_named_like_the_library_s_stay()
    {
        Db.Execute("create table tin (id int primary key, name varchar(10))");
        Db.Execute("create index ix_tin_name_lower on tin (lower(name))");
        Db.Execute("create unique index ux_tin_name_202401 on tin (name) where id > 0");

        var script = await ScriptAsync(Maps($"""{AssignedId}<property name="Name" length="20"/>"""));

        Assert.That(script, Does.Not.Contain("drop index"));
    }

    private static Action<OrmPatternsBuilder> Maps(string members) =>
        orm =>
            orm.AddHbmXml(
                $"""<hibernate-mapping xmlns="urn:nhibernate-mapping-2.2"><class name="{typeof(Tin).AssemblyQualifiedName}" table="tin">{members}</class></hibernate-mapping>"""
            );

    private async Task MigrateAsync(string members, MigrationOptions? options = null)
    {
        Run(await ScriptAsync(Maps(members), options));
        await Started();
    }

    public class Tin
    {
        public virtual int Id { get; set; }

        public virtual string Name { get; set; }

        public virtual int Litres { get; set; }

        public virtual Finish Finish { get; set; }
    }
}
