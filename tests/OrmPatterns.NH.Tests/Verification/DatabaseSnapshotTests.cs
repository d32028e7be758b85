using FluentNHibernate.Mapping;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Verification;

[OnEveryDatabase]
public sealed class DatabaseSnapshotTests(Engine engine) : DatabaseFixture(engine)
{
    [Test]
    public async Task Rows_cache_index_and_identities_are_as_they_were()
    {
        var first = new Note { Text = "kept \"{,}\\", Bytes = [0, 1] };
        first.Next = first;
        await Save(first, new Note { Text = "gone" });
        var before = Db.Rows("select id, text, next_id from note order by id");

        await using (await DatabaseSnapshot.TakeAsync(Host))
        {
            await Write(async work =>
            {
                (await work.Of<Note>().FindByIdAsync(1)).Text = "changed";
                await work.Of<Note>().DeleteByIdAsync(2);
                await work.Of<Note>().AddAsync(new Note { Text = "added" });
            });
            await Read(work => work.Of<Note>().FindByIdAsync(1));
        }

        Assert.That(Db.Rows("select id, text, next_id from note order by id"), Is.EqualTo(before));
        var restored = await Read(work => work.Of<Note>().FindByIdAsync(1));
        Assert.That(restored.Text, Is.EqualTo(first.Text));
        Assert.That(restored.Bytes, Is.EqualTo(first.Bytes));
        Assert.That(await Read(work => work.Of<Note>().Query().MatchingWords("gone").CountAsync()), Is.EqualTo(1));
        Assert.That((await Write(work => work.Of<Note>().AddAsync(new Note()))).Id, Is.EqualTo(3));
    }

    [Test]
    public async Task Counters_go_on_so_that_no_id_is_given_twice()
    {
        await using var snapshot = await DatabaseSnapshot.TakeAsync(Host);
        await Save(new Ticket());

        await snapshot.RestoreAsync();
        await Save(Enumerable.Range(0, 6).Select(_ => new Ticket()));

        Assert.That(Db.Rows("select min(id), count(*) from ticket"), Is.EqualTo(["2|6"]));
    }

    [Test]
    public async Task A_restore_fires_no_trigger_and_leaves_it_working()
    {
        await Started();
        Db.Execute("create table audit (id int)");
        Db.Execute(
            Db.IsPostgreSql
                ? "create function record() returns trigger language plpgsql as 'begin insert into audit values (new.id); return new; end'; create trigger audited after insert on ticket for each row execute function record()"
                : "create trigger audited after insert on ticket begin insert into audit values (new.id); end"
        );
        await Save(new Ticket());
        await using var snapshot = await DatabaseSnapshot.TakeAsync(Host);

        await snapshot.RestoreAsync();
        await Save(new Ticket());

        Assert.That(Db.Rows("select id from audit order by id"), Is.EqualTo(["1", "2"]));
    }

    protected override void Configure(OrmPatternsBuilder orm) =>
        orm.AddMapsOf<DatabaseSnapshotTests>().UseSecondLevelCache(TimeSpan.FromHours(1));

    public class Note
    {
        public virtual int Id { get; set; }

        public virtual string Text { get; set; }

        public virtual byte[] Bytes { get; set; }

        public virtual Note Next { get; set; }
    }

    public class Ticket
    {
        public virtual int Id { get; set; }
    }

    public sealed class NoteMap : ClassMap<Note>
    {
        public NoteMap()
        {
            Cache.ReadWrite();
            Id(x => x.Id);
            Map(x => x.Text);
            Map(x => x.Bytes);
            References(x => x.Next, "NextId");
            this.Searchable(x => x.Text);
        }
    }

    public sealed class TicketMap : ClassMap<Ticket>
    {
        public TicketMap()
        {
            Id(x => x.Id).GeneratedBy.Counter(blockSize: 2);
        }
    }
}
