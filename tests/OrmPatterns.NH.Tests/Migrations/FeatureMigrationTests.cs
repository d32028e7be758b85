using FluentNHibernate.Mapping;

namespace OrmPatterns.NH.Tests.Migrations;

/// <summary>Migrations of what the library made for soft delete and JSON, and of tables in two schemas.</summary>
[TestFixture(Engine.SqliteOnMicrosoftDriver)]
[TestFixture(Engine.PostgreSql)]
public sealed class FeatureMigrationTests(Engine engine) : MigrationFixture(engine)
{
    private string OtherSchema => $"{Db.Name}_other";

    [TearDown]
    public void DropOtherSchema()
    {
        if (Db.IsPostgreSql)
        {
            Db.Execute($"drop schema if exists {OtherSchema} cascade");
        }
    }

    [Test]
    public async Task The_unique_key_of_soft_delete_gives_way_to_one_for_each_tenant()
    {
        static OrmPatternsBuilder Maps(OrmPatternsBuilder orm) =>
            orm.AddMapping<UniqueJarMap>().AddSoftDelete<Jar>(x => x.IsRemoved);
        Run(await ScriptAsync(orm => Maps(orm)));

        Run(await ScriptAsync(orm => Maps(orm).AddTenancy<Jar, int>(x => x.Tenant, _ => 1)));

        Db.Execute("insert into jar (id, tenant, code, is_removed) values (1, 1, 'a', false), (2, 2, 'a', false)");
        Assert.That(Db.Count("jar"), Is.EqualTo(2));
    }

    [Test]
    public async Task An_indexed_JSON_column_becomes_text()
    {
        Run(await ScriptAsync(orm => orm.AddMapping<JsonJarMap>()));
        Db.Execute("insert into jar (id, tenant, lid, is_removed) values (1, 1, '{}', false)");

        Run(await ScriptAsync(orm => orm.AddMapping<TextJarMap>(), new MigrationOptions().Convert("jar", "lid")));

        Assert.That(Db.Rows("select lid || '!' from jar"), Is.EqualTo(["{}!"]));
    }

    [Test]
    public async Task The_JSON_index_of_a_union_hierarchy_is_on_the_subclass_table()
    {
        var script = await ScriptAsync(orm => orm.AddMapping<UnionJarMap>().AddMapping<CrockMap>());
        Run(script);

        Assert.That(script, Does.Contain("ix_crock_lid_colour"));
    }

    [Test]
    public async Task A_column_is_dropped_only_in_the_schema_that_is_named()
    {
        var other = Db.IsPostgreSql ? $"{OtherSchema}.jar" : $"{OtherSchema}_jar";
        Db.Execute(Db.IsPostgreSql ? $"create schema {OtherSchema}" : "select 1");
        Db.Execute(
            $"create table jar (id int primary key, old int); create table {other} (id int primary key, old int)"
        );
        void Maps(OrmPatternsBuilder orm) =>
            orm.AddHbmXml(Mapping("Near", "")).AddHbmXml(Mapping("Far", $"schema='{OtherSchema}'"));

        var failure = await Fails<MigrationException>(() =>
            ScriptAsync(Maps, new MigrationOptions().DropColumn("jar", "old").KeepUnmapped())
        );
        Run(await ScriptAsync(Maps, new MigrationOptions().DropColumn($"{OtherSchema}.jar", "old").KeepUnmapped()));

        Assert.That(failure.Message, Does.Contain("Put the schema before"));
        Assert.That(Db.Rows("select count(old) from jar"), Is.EqualTo(["0"]));
        Assert.That(() => Db.Rows($"select count(old) from {other}"), Throws.Exception);
    }

    private static string Mapping(string entity, string schema) =>
        $"""
            <hibernate-mapping xmlns="urn:nhibernate-mapping-2.2">
              <class name="{typeof(Jar).AssemblyQualifiedName}" entity-name="{entity}" table="jar" {schema}>
                <id name="Id"><generator class="assigned"/></id>
              </class>
            </hibernate-mapping>
            """;

    public class Jar
    {
        public virtual int Id { get; set; }

        public virtual int Tenant { get; set; }

        public virtual bool IsRemoved { get; set; }

        public virtual string Code { get; set; }

        public virtual Lid Lid { get; set; }
    }

    public class Crock : Jar;

    public sealed record Lid(string Colour);

    public abstract class JarMap : ClassMap<Jar>
    {
        protected JarMap()
        {
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.Tenant);
            Map(x => x.IsRemoved);
        }
    }

    public sealed class UniqueJarMap : JarMap
    {
        public UniqueJarMap() => Map(x => x.Code).Unique();
    }

    public class JsonJarMap : JarMap
    {
        public JsonJarMap()
        {
            this.Json(x => x.Lid);
            this.JsonIndex(x => x.Lid.Colour);
        }
    }

    public sealed class TextJarMap : JarMap
    {
        public TextJarMap() => Map(x => x.Code, "lid");
    }

    public sealed class UnionJarMap : JsonJarMap
    {
        public UnionJarMap() => UseUnionSubclassForInheritanceMapping();
    }

    public sealed class CrockMap : SubclassMap<Crock>;
}
