using FluentNHibernate.Mapping;
using OrmPatterns.NH.Tests.Bank;

namespace OrmPatterns.NH.Tests.Bulk;

/// <summary>Each database regroups batches in its own way, which must store and refuse what single statements would.</summary>
[OnEveryDatabase]
public sealed class WriteBatchTests(Engine engine) : BankFixture(engine)
{
    [Test]
    public async Task Batches_of_any_length_store_each_value_in_its_row(
        [Values(15, 16, 50, 51, 149)] int count,
        [Values] bool inBulk
    )
    {
        var rows = Enumerable.Range(1, count).Select(Reading.Make).ToList();

        await (inBulk ? Write(work => work.Of<Reading>().InsertAllAsync(rows)) : Save(rows));

        var stored = await Read(work => work.Of<Reading>().FindAllAsync());
        Assert.That(
            stored.OrderBy(row => row.Id).Select(row => row.Values()),
            Is.EqualTo(rows.Select(row => row.Values()))
        );
    }

    [Test]
    public async Task A_duplicate_anywhere_in_a_long_insert_is_a_violation_and_nothing_stays(
        [Values(20, 7000, 10_400)] int place,
        [Values] bool inBulk
    )
    {
        var accounts = Enumerable.Range(1, place + 60).Select(id => Account.New(id)).ToList();
        accounts[place].Owner = accounts[0].Owner;

        await Fails<UniqueViolationException>(() =>
            inBulk ? Write(work => work.Of<Account>().InsertAllAsync(accounts)) : Save(accounts)
        );

        Assert.That(await Read(work => work.Of<Account>().CountAsync()), Is.Zero);
    }

    [Test]
    public async Task The_source_of_a_bulk_insert_may_query_and_may_fail_between_batches()
    {
        var seen = 0L;
        await Fails<TimeoutException>(() => Write(work => work.Of<Account>().InsertAllAsync(Accounts(work))));

        Assert.That(seen, Is.EqualTo(5000));
        Assert.That(await Read(work => work.Of<Account>().CountAsync()), Is.Zero);

        async IAsyncEnumerable<Account> Accounts(Work work)
        {
            for (var id = 1; id < 10_100; id++)
            {
                if (id == 5050)
                {
                    seen = await work.Of<Account>().CountAsync();
                }

                yield return Account.New(id);
            }

            throw new TimeoutException();
        }
    }

    [Test]
    public async Task Rows_with_composite_keys_that_refer_to_each_other_are_deleted_together()
    {
        await Started();
        Db.Execute(
            """
            drop table cell;
            create table cell (x integer not null, y integer not null, next_y integer, primary key (x, y), foreign key (x, next_y) references cell (x, y));
            insert into cell values (1, 1, null), (1, 2, 3), (1, 3, 2), (1, 4, 5), (1, 5, null)
            """
        );

        await Fails<ForeignKeyViolationException>(() =>
            Write(work => work.Of<Cell, Spot>().DeleteAllByIdAsync([new(1, 1), new(1, 5)]))
        );
        using var log = SqlLog.Capture();
        var deleted = await Write(work =>
            work.Of<Cell, Spot>().DeleteAllByIdAsync([new(1, 1), new(1, 2), new(1, 3), new(9, 9)])
        );

        Assert.That(deleted, Is.EqualTo(3));
        Assert.That(log.Statements.Single().Sql, Does.Contain(Db.IsPostgreSql ? "using unnest" : "json_each"));
        Assert.That(Db.Rows("select y from cell order by y"), Is.EqualTo(["4", "5"]));
    }

    [Test]
    public async Task A_source_may_fill_one_buffer_again_and_again()
    {
        var buffer = new byte[1];
        Chunk InSharedBuffer(int id)
        {
            buffer[0] = (byte)id;
            return new Chunk { Id = buffer[0], Data = buffer };
        }

        await Write(work => work.Of<Chunk>().InsertAllAsync(Enumerable.Range(1, 3).Select(InSharedBuffer)));

        Assert.That(
            (await Read(work => work.Of<Chunk>().FindAllAsync())).Select(chunk => chunk.Data[0]).Order(),
            Is.EqualTo((byte[])[1, 2, 3])
        );
    }

    [Test]
    public async Task A_size_that_a_user_type_sets_for_one_row_cuts_no_other()
    {
        await Save(new Chunk { Id = 1, Text = "a long text" }, new Chunk { Id = 2, Text = "ab" });

        Assert.That(Db.Rows("select text from chunk order by id"), Is.EqualTo(["a long text", "ab"]));
    }

    [Test]
    public async Task A_row_that_a_trigger_skips_fails_a_bulk_insert()
    {
        await Started();
        Db.Execute(
            Db.IsPostgreSql
                ? "create function skip() returns trigger language plpgsql as 'begin return null; end'; "
                    + "create trigger skip before insert on chunk for each row when (new.id = 2) execute function skip()"
                : "create trigger skip before insert on chunk when new.id = 2 begin select raise(ignore); end"
        );

        var failure = await Fails<DatabaseException>(() =>
            Write(work => work.Of<Chunk>().InsertAllAsync(Enumerable.Range(1, 60).Select(id => new Chunk { Id = id })))
        );

        Assert.That(failure.Message, Does.Contain("did not store every row"));
        Assert.That(Db.Count("chunk"), Is.Zero);
    }

    protected override void Configure(OrmPatternsBuilder orm) => base.Configure(orm.AddMapsOf<WriteBatchTests>());

    public sealed record Spot(int X, int Y);

    public class Cell
    {
        public virtual Spot Id { get; set; }
    }

    public class Reading
    {
        public virtual int Id { get; set; }

        public virtual string? Text { get; set; }

        public virtual string? Never { get; set; }

        public virtual decimal? Amount { get; set; }

        public virtual bool Flag { get; set; }

        public virtual Guid Token { get; set; }

        public virtual DateTime? Taken { get; set; }

        public static Reading Make(int id) =>
            new()
            {
                Id = id,
                Text = (id % 4) switch
                {
                    0 => null,
                    1 => "NULL",
                    2 => $"{{\"{id}\",\\\t\n}}",
                    _ => "",
                },
                Amount = id % 3 == 1 ? null : id / 8m,
                Flag = id % 2 == 0,
                Token = new Guid(id, 0, 0, new byte[8]),
                Taken = id % 5 == 1 ? null : new DateTime(2024, 3, 31).AddMinutes(id * 17),
            };

        public virtual object Values() => (Id, Text, Never, Amount, Flag, Token, Taken);
    }

    public class Chunk
    {
        public virtual int Id { get; set; }

        public virtual byte[]? Data { get; set; }

        public virtual string? Text { get; set; }
    }

    public sealed class Sized() : NHibernate.Type.AbstractStringType(new NHibernate.SqlTypes.StringSqlType())
    {
        public override string Name => nameof(Sized);

        public override void Set(
            System.Data.Common.DbCommand cmd,
            object value,
            int index,
            NHibernate.Engine.ISessionImplementor session
        )
        {
            cmd.Parameters[index].Value = value;
            cmd.Parameters[index].Size = ((string)value).Length;
        }
    }

    public sealed class ChunkMap : ClassMap<Chunk>
    {
        public ChunkMap()
        {
            Table("Chunk");
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.Data);
            Map(x => x.Text).CustomType<Sized>();
        }
    }

    public sealed class CellMap : ClassMap<Cell>
    {
        public CellMap()
        {
            Table("Cell");
            CompositeId(x => x.Id).KeyProperty(x => x.X).KeyProperty(x => x.Y);
        }
    }

    public sealed class ReadingMap : ClassMap<Reading>
    {
        public ReadingMap()
        {
            Table("Reading");
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.Text);
            Map(x => x.Never);
            Map(x => x.Amount);
            Map(x => x.Flag);
            Map(x => x.Token);
            Map(x => x.Taken);
        }
    }
}
