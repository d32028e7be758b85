using FluentNHibernate.Mapping;
using NHibernate;

namespace OrmPatterns.NH.Tests.Repositories;

[OnEveryDatabase]
public sealed class KeyShapeTests(Engine engine) : DatabaseFixture(engine)
{
    private static readonly Guid Tenant = Guid.Parse("0a0b0c0d-0e0f-4a1b-8c2d-3e4f5a6b7c8d");
    private static readonly DateTimeOffset Noon = new(2024, 1, 2, 12, 0, 0, TimeSpan.Zero);

    [Test]
    public Task A_key_class_serves_every_operation() =>
        Exercise(
            n => new ReadingKey { Tenant = Tenant, At = Noon.AddHours(n) },
            (key, text) => new Reading { Id = key, Text = text }
        );

    [Test]
    public Task An_id_without_a_key_class_serves_every_operation() =>
        Exercise(
            n => new Cell { Row = 1, Column = n },
            (key, text) =>
                new Cell
                {
                    Row = key.Row,
                    Column = key.Column,
                    Text = text,
                }
        );

    [Test]
    public async Task References_to_an_id_without_a_key_class_load_the_right_rows()
    {
        var cells = Enumerable
            .Range(1, 5)
            .Select(n => new Cell
            {
                Row = 1,
                Column = n,
                Text = $"cell {n}",
            })
            .ToList();
        await Save([.. cells, .. cells.Select(cell => new Mark { Cell = cell })]);

        var texts = await Read(async work =>
            (await work.Of<Mark>().FindAllAsync()).OrderBy(mark => mark.Id).Select(mark => mark.Cell.Text).ToList()
        );

        Assert.That(texts, Is.EqualTo(cells.Select(cell => cell.Text)));
    }

    [Test]
    public async Task Ids_from_a_counter_table_are_not_handed_out_again_after_a_rollback()
    {
        await Fails<FormatException>(() =>
            Write(async work =>
            {
                await work.Of<Mark>().AddAsync(new Mark());
                await work.Unit.FlushAsync();
                throw new FormatException();
            })
        );
        await Save(Enumerable.Range(0, 12).Select(_ => new Mark()));
        Start();
        await Save(Enumerable.Range(0, 12).Select(_ => new Mark()));

        Assert.That(Db.Count("mark"), Is.EqualTo(24));
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<KeyShapeTests>();

    private async Task Exercise<T, TId>(Func<int, TId> key, Func<TId, string, T> create)
        where T : Labelled
    {
        await Write(async work =>
        {
            await work.Of<T, TId>().AddAsync(create(key(1), "one"));
            await work.Of<T, TId>().SaveAsync(create(key(2), "two"));
            await work.Of<T, TId>().SaveAsync(create(key(3), "three"));
        });
        await Write(async work =>
        {
            await work.Of<T, TId>().SaveAsync(create(key(1), "changed"));
            await work.Of<T, TId>().DeleteAsync(create(key(2), "two"));
            (await work.Of<T, TId>().FindByIdAsync(key(3), LockMode.Upgrade)).Text += "!";
        });

        await Read(async work =>
        {
            var repository = work.Of<T, TId>();
            Assert.That(await repository.ExistsByIdAsync(key(1)), Is.True);
            Assert.That(await repository.ExistsByIdAsync(key(2)), Is.False);
            Assert.That(
                (await repository.FindAllByIdAsync([key(3), key(2), key(1)])).Select(x => x.Text),
                Is.EqualTo(["three!", "changed"])
            );
            Assert.That((await repository.FindByIdAsync(key(1))).Text, Is.EqualTo("changed"));
            Assert.That(repository.GetReference(key(3)).Text, Is.EqualTo("three!"));
        });
    }

    public abstract class Labelled
    {
        public virtual string Text { get; set; }
    }

    public sealed record ReadingKey
    {
        public Guid Tenant { get; init; }

        public DateTimeOffset At { get; init; }
    }

    public class Reading : Labelled
    {
        public virtual ReadingKey Id { get; set; }
    }

    public class Cell : Labelled
    {
        public virtual int Row { get; set; }

        public virtual int Column { get; set; }

        public override bool Equals(object obj) => obj is Cell other && (other.Row, other.Column) == (Row, Column);

        public override int GetHashCode() => HashCode.Combine(Row, Column);
    }

    public class Mark
    {
        public virtual int Id { get; set; }

        public virtual Cell Cell { get; set; }
    }

    public sealed class ReadingMap : ClassMap<Reading>
    {
        public ReadingMap()
        {
            CompositeId(x => x.Id).KeyProperty(x => x.Tenant).KeyProperty(x => x.At);
            Map(x => x.Text);
        }
    }

    public sealed class CellMap : ClassMap<Cell>
    {
        public CellMap()
        {
            CompositeId().KeyProperty(x => x.Row).KeyProperty(x => x.Column);
            Map(x => x.Text);
        }
    }

    public sealed class MarkMap : ClassMap<Mark>
    {
        public MarkMap()
        {
            Id(x => x.Id).GeneratedBy.HiLo("4");
            References(x => x.Cell).Columns("CellRow", "CellColumn");
        }
    }
}
