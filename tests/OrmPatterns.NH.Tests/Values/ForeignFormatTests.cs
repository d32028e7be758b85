using System.Linq.Expressions;
using FluentNHibernate.Mapping;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Values;

/// <summary>Columns that other tools made and filled. Each case gives the column's type and two rows, the lesser first.</summary>
[OnEveryDatabase]
public sealed class ForeignFormatTests(Engine engine) : DatabaseFixture(engine)
{
    private const string A = "0a0b0c0d-0e0f-4a1b-8c2d-3e4f5a6b7c8d";
    private const string B = "1a0b0c0d-0e0f-4a1b-8c2d-3e4f5a6b7c8e";

    private static readonly DateTime Early = new(2024, 1, 2, 3, 4, 5);
    private static readonly DateTime Late = new(2024, 1, 2, 9, 0, 0);

    [TestCase("text", "'2024-01-02T03:04:05'", "'2024-01-02T09:00:00'")]
    [TestCase("text", "'2024-01-02 03:04:05.000'", "'2024-01-02 09:00:00.000'")]
    [TestCase("text", "'2024-01-02T03:04:05.000Z'", "'2024-01-02T09:00:00.000Z'")]
    [TestCase("text", "'2024-01-02 12:04:05+09:00'", "'2024-01-02 01:00:00-08:00'")]
    [TestCase("text", "'2024-01-02T03:04:05'", "'2024-01-02 09:00'")]
    [TestCase("varchar(40)", "'2024-01-02T03:04:05.000000000Z'", "'2024-01-02 09:00:00 UTC'")]
    [TestCase("bigint", "1704164645", "1704186000")]
    [TestCase("bigint", "1704164645000", "1704186000000")]
    [TestCase("bigint", "638397614450000000", "638397828000000000")]
    [TestCase("double precision", "2460311.627835648", "2460311.875")]
    [TestCase("timestamptz", "'2024-01-02 03:04:05+00:00'", "'2024-01-02 09:00:00+00:00'")]
    [TestCase("timestamp", "'2024-01-02 03:04:05'", "'2024-01-02 09:00:00'")]
    public async Task Dates(string type, string early, string late)
    {
        await Check(type, early, late, Early, Late, Early.AddHours(1));
        await Read(async work =>
            Assert.That(await work.Of<Row<DateTime>>().Query().CountAsync(x => x.Value.Hour == 9), Is.EqualTo(1))
        );
        Db.Execute("drop table legacy");
        await Check(
            type,
            early,
            late,
            new DateTimeOffset(Early, TimeSpan.Zero),
            new DateTimeOffset(Late, TimeSpan.Zero),
            new DateTimeOffset(Late, TimeSpan.FromHours(2))
        );
    }

    [TestCase("date", "'2024-01-02'", "'2024-01-04'")]
    [TestCase("timestamp", "'2024-01-02 00:00:00'", "'2024-01-04 00:00:00'")]
    [TestCase("integer", "20240102", "20240104")]
    public Task Days(string type, string early, string late) =>
        Check(type, early, late, new DateOnly(2024, 1, 2), new DateOnly(2024, 1, 4), new DateOnly(2024, 1, 3));

    [TestCase("text", "'03:04:05.000'", "'09:00:00.000'")]
    [TestCase("text", "'3:04:05'", "'09:00'")]
    public Task Times(string type, string early, string late) =>
        Check(type, early, late, new TimeOnly(3, 4, 5), new TimeOnly(9, 0), new TimeOnly(4, 0));

    [Test]
    public Task Durations() =>
        Check(
            Db.IsPostgreSql ? "interval" : "text",
            "'03:00:00'",
            Db.IsPostgreSql ? "'2 days'" : "'2.00:00:00'",
            TimeSpan.FromHours(3),
            TimeSpan.FromDays(2),
            TimeSpan.FromHours(23)
        );

    [TestCase("text", "'9.5'", "'10.25'")]
    [TestCase("double precision", "9.5", "10.25")]
    [TestCase("numeric(10, 2)", "9.5", "10.25")]
    public Task Decimals(string type, string less, string more) => Check(type, less, more, 9.5m, 10.25m, 10m);

    [TestCase("char(1)", "'N'", "'Y'")]
    [TestCase("text", "'false'", "'true'")]
    [TestCase("text", "'0'", "'True'")]
    [TestCase("smallint", "0", "1")]
    [TestCase("integer", "0", "-1")]
    public async Task Booleans(string type, string no, string yes)
    {
        var query = await Prepare<bool>(type, no, yes);
        await Save(new Row<bool> { Id = 3, Value = true });

        Assert.That(await query(all => all.Where(x => x.Value)), Is.EqualTo([2, 3]));
        Assert.That(await query(all => all.Where(x => !x.Value)), Is.EqualTo([1]));
        await Read(async work =>
            Assert.That((await work.Of<Row<bool>>().FindAllAsync()).Count(x => x.Value), Is.EqualTo(2))
        );
        Assert.That(
            await Write(work => work.Of<Row<bool>>().Query().Where(x => !x.Value).DeleteAsync(default)),
            Is.EqualTo(1)
        );
        Assert.That(
            Db.Rows("select distinct value from legacy"),
            Has.Count.EqualTo(no == "'0'" ? 2 : 1),
            "a uniform column stays so"
        );
    }

    [TestCase("text", $"upper('{A}')", $"upper('{B}')")]
    [TestCase("char(32)", $"replace('{A}', '-', '')", $"replace('{B}', '-', '')")]
    [TestCase("text", $"'{{{A}}}'", $"upper('{B}')")]
    [TestCase("bytes", "0d0c0b0a0f0e1b4a8c2d3e4f5a6b7c8d", "0d0c0b1a0f0e1b4a8c2d3e4f5a6b7c8e")]
    public async Task Guids(string type, string first, string second)
    {
        string Literal(string hex)
        {
            if (type != "bytes")
            {
                return hex;
            }

            return Db.IsPostgreSql ? $"'\\x{hex}'" : $"x'{hex}'";
        }

        var bytesType = Db.IsPostgreSql ? "bytea" : "uniqueidentifier";
        var query = await Prepare<Guid>(type == "bytes" ? bytesType : type, Literal(first), Literal(second));
        Guid[] wanted = [Guid.Parse(B), Guid.NewGuid()];
        await Save(new Row<Guid> { Id = 3, Value = wanted[1] });

        Assert.That(await query(all => all.Where(x => x.Value == Guid.Parse(A))), Is.EqualTo([1]));
        Assert.That(await query(all => all.Where(x => wanted.Contains(x.Value))), Is.EqualTo([2, 3]));
        Assert.That((await Read(work => work.Of<Row<Guid>>().FindByIdAsync(2))).Value, Is.EqualTo(wanted[0]));
    }

    [Test]
    public async Task A_uniform_spelling_is_kept_for_writes_and_compared_without_conversion()
    {
        var query = await Prepare<DateTime>("text", "'2024-01-02T03:04:05.000'", "'2024-01-02T09:00:00.000'");
        await Save(new Row<DateTime> { Id = 3, Value = new DateTime(2025, 1, 1) });
        using var log = SqlLog.Capture();

        Assert.That(await query(all => all.Where(x => x.Value > Late)), Is.EqualTo([3]));
        Assert.That(log.Statements.Single().Sql, Does.Match(@"where \w+\.value > [@:]p0"));
        Assert.That(Db.Rows("select value from legacy where id = 3"), Is.EqualTo(["2025-01-01T00:00:00.000"]));
        Assert.That(Logs.Lines.Select(line => line.Text), Has.None.Contains("cannot use an index"));
    }

    [Test]
    public async Task Mixed_spellings_are_reported_once()
    {
        var query = await Prepare<DateTime>("text", "'2024-01-02T03:04:05'", "'2024-01-02 09:00:00'");
        await query(all => all.Where(x => x.Value > Early));
        await query(all => all.Where(x => x.Value < Early));

        Assert.That(Logs.Lines.Select(line => line.Text), Has.One.Contains("cannot use an index"));
    }

    [Test]
    public async Task An_ambiguous_date_is_an_error_and_never_a_guess()
    {
        await Prepare<DateTime>("text", "'03/04/2024'", "'2024-01-02'");

        var failure = await Fails<DatabaseException>(() => Read(work => work.Of<Row<DateTime>>().FindByIdAsync(1)));
        await Fails<DatabaseException>(() =>
            Read(work => work.Of<Row<DateTime>>().Query().CountAsync(x => x.Value > Early))
        );

        Assert.That(failure.Message, Does.StartWith("Row.Value cannot be read").And.Not.Contain("2024"));
    }

    [Test]
    public async Task A_value_that_is_finer_than_the_column_is_refused()
    {
        await Prepare<DateTime>("bigint", "1704164645", "1704186000");

        var refusal = await Fails<ValueRefusedException>(() =>
            Save(new Row<DateTime> { Id = 3, Value = Early.AddMilliseconds(1) })
        );

        Assert.That(refusal.Message, Does.StartWith("Row.Value is finer"));
    }

    [Test]
    public async Task Milliseconds_near_1970_are_read_in_the_unit_of_their_column()
    {
        await Prepare<DateTime>("bigint", "86400000", "1704186000000");

        Assert.That(
            (await Read(work => work.Of<Row<DateTime>>().FindByIdAsync(1))).Value,
            Is.EqualTo(new DateTime(1970, 1, 2))
        );
    }

    [Test]
    public async Task A_scale_that_only_the_table_declares_rounds_nothing()
    {
        await Prepare<decimal>("numeric(10, 2)", "1", "2");
        var save = Save(new Row<decimal> { Id = 3, Value = 0.125m });

        if (Db.IsPostgreSql)
        {
            Assert.That((await Fails<ValueRefusedException>(() => save)).Member, Is.EqualTo("Row.Value"));
        }
        else
        {
            await save;
            Assert.That((await Read(work => work.Of<Row<decimal>>().FindByIdAsync(3))).Value, Is.EqualTo(0.125m));
        }
    }

    [Test]
    public async Task Text_is_written_to_a_column_of_a_type_of_its_own()
    {
        if (Db.IsPostgreSql)
        {
            Db.Execute("create type mood as enum ('calm', 'glad')");
        }

        var query = await Prepare<string>("mood", "'calm'", "null");
        await Save(new Row<string> { Id = 3, Value = "glad" }, new Row<string> { Id = 4 });

        Assert.That(
            await query(all => all.Where(x => x.Value == "glad" || x.Value.StartsWith("ca"))),
            Is.EqualTo([1, 3])
        );
        Assert.That((await Read(work => work.Of<Row<string>>().FindByIdAsync(3))).Value, Is.EqualTo("glad"));
    }

    private async Task Check<T>(string type, string lesser, string greater, T less, T more, T between)
    {
        var query = await Prepare<T>(type, lesser, greater);
        await Save(new Row<T> { Id = 3, Value = between });

        Assert.That(
            await Read(work => work.Of<Row<T>>().Query().OrderBy(x => x.Value).Select(x => x.Value).ToListAsync()),
            Is.EqualTo([less, between, more])
        );
        Assert.That((await Read(work => work.Of<Row<T>>().FindByIdAsync(2))).Value, Is.EqualTo(more));
        Assert.That(await Read(work => work.Of<Row<T>>().Query().MaxAsync(x => x.Value)), Is.EqualTo(more));
        Assert.That(await query(all => all.Where(Compare(Expression.Equal, less))), Is.EqualTo([1]));
        Assert.That(await query(all => all.Where(Compare(Expression.GreaterThanOrEqual, between))), Is.EqualTo([2, 3]));
        Assert.That(await query(all => all.Where(Compare(Expression.LessThan, more))), Is.EqualTo([1, 3]));
    }

    private static Expression<Func<Row<T>, bool>> Compare<T>(
        Func<Expression, Expression, BinaryExpression> comparison,
        T value
    )
    {
        var row = Expression.Parameter(typeof(Row<T>));
        return Expression.Lambda<Func<Row<T>, bool>>(
            comparison(Expression.Property(row, "Value"), Expression.Constant(value)),
            row
        );
    }

    private async Task<Func<Func<IQueryable<Row<T>>, IQueryable<Row<T>>>, Task<List<int>>>> Prepare<T>(
        string type,
        string first,
        string second
    )
    {
        Db.Execute(
            $"create table legacy (id integer primary key, value {type}); insert into legacy values (1, {first}), (2, {second})"
        );
        Start(orm =>
            Db.Use(orm, Db.IsPostgreSql ? "Timezone=Asia/Tokyo" : "")
                .AddMapping<RowMap<T>>()
                .UseSchema(SchemaMode.Validate)
        );
        await Started();
        return query =>
            Read(work => query(work.Of<Row<T>>().Query()).OrderBy(x => x.Id).Select(x => x.Id).ToListAsync());
    }

    public class Row<T>
    {
        public virtual int Id { get; set; }

        public virtual T Value { get; set; }
    }

    public sealed class RowMap<T> : ClassMap<Row<T>>
    {
        public RowMap()
        {
            Table("legacy");
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.Value);
        }
    }
}
