using FluentNHibernate.Mapping;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Migrations;

[TestFixture(Engine.SqliteOnMicrosoftDriver)]
[TestFixture(Engine.PostgreSql)]
public sealed class MigrationScriptTests(Engine engine) : MigrationFixture(engine)
{
    [Test]
    public async Task After_a_random_change_the_schema_is_valid_and_the_data_is_whole([Range(1, 25)] int seed)
    {
        var model = new RandomModel(seed);
        Run(await ScriptAsync(orm => orm.AddHbmXml(model.Xml)));
        Db.Execute(model.Inserts);
        model.Change();

        var script = await ScriptAsync(orm => orm.AddHbmXml(model.Xml), model.Options);
        Run(script);

        await Started();
        Assert.That(Logs.Lines, Is.Empty, script);
        Assert.That(await ScriptAsync(orm => orm.AddHbmXml(model.Xml)), Is.Empty, script);
        foreach (var (select, rows) in model.Expected)
        {
            Assert.That(Db.Rows(select), Is.EqualTo(rows), script);
        }
    }

    [Test]
    public async Task What_would_lose_data_or_lacks_a_value_is_refused_all_at_once()
    {
        Db.Execute("create table book (id int primary key, heading text, pages text); create table volume (id int)");

        var failure = await Fails<MigrationException>(() =>
            ScriptAsync(orm => orm.AddMapping<BookMap>(), new MigrationOptions().DropColumn("book", "misspelt"))
        );

        Assert.That(failure.Message.Split('\n'), Has.Length.EqualTo(5));
        Assert.That(
            failure.Message,
            Does.Contain("book.heading")
                .And.Contain("book.title needs a value")
                .And.Contain("book.pages would change")
                .And.Contain("table volume")
                .And.Contain("book.misspelt")
        );
    }

    [Test]
    public async Task A_renamed_table_keeps_its_words_fields_and_counter()
    {
        await StartWithOldBooksAsync();

        Run(
            await ScriptAsync(
                orm => orm.AddMapping<BookMap>(),
                new MigrationOptions().RenameTable("tome", "book").RenameColumn("book", "number", "id")
            )
        );

        await Write(async work =>
        {
            var book = await work.Of<Book>()
                .Query()
                .MatchingWords("tides")
                .SingleAsync(x => x.Fields["shelf"].Number == 4);
            Assert.That(book.Pages, Is.Zero);
            Assert.That((await work.Of<Book>().AddAsync(new Book { Title = "New" })).Id, Is.EqualTo(51));
        });
        Assert.That(Db.Rows("select pages from book"), Is.EqualTo(["0", "0"]));
    }

    [Test]
    public async Task A_changed_table_keeps_what_the_map_does_not_know()
    {
        await StartWithOldBooksAsync();
        Db.Execute(
            "alter table tome add column note text default 'none' check (note <> 'bad'); create index own_index on tome (note); create view titles as select title from tome; create table audit (id int)"
        );
        Db.Execute(
            Db.IsPostgreSql
                ? "create function record() returns trigger language plpgsql as 'begin insert into audit values (1); return new; end'; create trigger audited after insert on tome for each row execute function record()"
                : "create trigger audited after insert on tome begin insert into audit values (1); end"
        );

        Run(
            await ScriptAsync(
                orm => orm.AddMapping<BookMap>(),
                new MigrationOptions().RenameTable("tome", "book").RenameColumn("book", "number", "id").KeepUnmapped()
            )
        );

        Db.Execute("insert into book (id, title) values (9, 'Other')");
        Assert.That(Db.Rows("select note from book"), Is.EqualTo(["none", "none"]));
        Assert.That(Db.Count("audit"), Is.EqualTo(1));
        Assert.That(Db.Count("titles"), Is.EqualTo(2));
        Assert.That(() => Db.Execute("update book set note = 'bad'"), Throws.Exception);
        Assert.That(() => Db.Execute("drop index own_index"), Throws.Nothing);
    }

    [Test]
    public async Task A_script_that_fails_changes_nothing()
    {
        await StartWithOldBooksAsync();
        var script = await ScriptAsync(
            orm => orm.AddMapping<BookMap>(),
            new MigrationOptions().RenameTable("tome", "book").RenameColumn("book", "number", "id")
        );
        if (Db.IsPostgreSql)
        {
            Db.Execute("update tome set title = null");
        }

        // With foreign keys on, SQLite's rebuild would delete the rows that cascade from the table.
        var failure = Assert.Catch(() => Run(script, foreignKeys: true));

        Assert.That(failure.Message, Does.Contain(Db.IsPostgreSql ? "null values" : "Foreign Keys=False"));
        Assert.That(Db.Count("tome_search"), Is.EqualTo(1));
    }

    private async Task StartWithOldBooksAsync()
    {
        Start(orm => orm.AddMapping<OldBookMap>());
        await Write(async work =>
        {
            await work.Unit.ExtensionFields<Book>().DefineAsync("shelf", FieldType.Number);
            await work.Of<Book>().AddAsync(new Book { Title = "Tides", Fields = { ["shelf"] = 4m } });
        });
        await Host.DisposeAsync();
    }

    public class Book
    {
        public virtual int Id { get; set; }

        public virtual string Title { get; set; }

        public virtual int Pages { get; set; }

        public virtual IDictionary<string, FieldValue> Fields { get; set; } = new Dictionary<string, FieldValue>();
    }

    public sealed class OldBookMap : ClassMap<Book>
    {
        public OldBookMap()
        {
            Table("tome");
            Id(x => x.Id, "number").GeneratedBy.Counter();
            Map(x => x.Title);
            this.Searchable(x => x.Title);
            this.ExtensionFields(x => x.Fields);
        }
    }

    public sealed class BookMap : ClassMap<Book>
    {
        public BookMap()
        {
            Id(x => x.Id).GeneratedBy.Counter();
            Map(x => x.Title).Not.Nullable();
            Map(x => x.Pages);
            this.Searchable(x => x.Title);
            this.ExtensionFields(x => x.Fields);
        }
    }
}
