using System.Data.Common;
using FluentNHibernate.Mapping;
using NHibernate;
using NHibernate.Engine;
using NHibernate.SqlCommand;
using NHibernate.Type;

namespace OrmPatterns.NH.Tests.Queries;

/// <summary>Kept queries run past NHibernate's loader. Nothing but their speed may show it.</summary>
[OnEveryDatabase]
public sealed class CompiledQueryTests(Engine engine) : DatabaseFixture(engine)
{
    private int[] _zones = [1, 2, 3];

    [Repository]
    public interface IParcels : IRepository<Parcel, int>
    {
        Task<IReadOnlyList<Parcel>> FindByZoneLessThanOrderByIdAsync(int zone);

        Task<IReadOnlyList<ParcelRow>> FindRowsByLabelAsync(string label);

        [Fetch("Depot")]
        Task<Page<Parcel>> FindByPriceGreaterThanAsync(decimal price, PageRequest page);
    }

    [SetUp]
    public Task Seed()
    {
        Depot[] depots = [new() { Id = 1 }, new() { Id = 2 }];
        return Save([
            .. depots,
            .. Enumerable
                .Range(1, 9)
                .Select(id => new Parcel
                {
                    Id = id,
                    Zone = (id % 3) + 1,
                    Label = id == 5 ? null : $"label {id}",
                    Price = id * 1.25m,
                    Depot = id == 7 ? null : depots[id % 2],
                }),
        ]);
    }

    [Test]
    public async Task Results_and_statements_are_those_of_NHibernates_loader()
    {
        var direct = await TranscriptAsync();

        // Statistics need the loader.
        Start(orm =>
            orm.ConfigureNHibernate(configuration => configuration.SetProperty("generate_statistics", "true"))
        );
        var loaded = await TranscriptAsync();

        Assert.That(direct, Is.EqualTo(loaded).And.Count.GreaterThan(20));
        Assert.That(Host.GetRequiredService<ISessionFactory>().Statistics.EntityLoadCount, Is.Positive);
    }

    [Test]
    public async Task A_users_type_reads_and_binds_its_values()
    {
        var (entity, rows) = await Read(async work =>
            (await work.Get<IParcels>().FindByIdAsync(2), await work.Get<IParcels>().FindRowsByLabelAsync("label 3"))
        );

        Assert.That(Db.Rows("select label from parcel where id = 2"), Is.EqualTo(["2 lebal"]));
        Assert.That(entity.Label, Is.EqualTo("label 2"));
        Assert.That(rows, Is.EqualTo([new ParcelRow(3, "label 3", 3.75m)]));
    }

    [Test]
    public async Task Each_call_has_the_present_values_of_the_filters_whatever_the_length_of_their_lists()
    {
        foreach (
            var zones in (int[][])
                [
                    [1],
                    [2],
                    [1, 3],
                    [3, 2],
                    [1],
                ]
        )
        {
            _zones = zones;
            var (all, third) = await Read(async work =>
                (
                    await work.Get<IParcels>().FindByZoneLessThanOrderByIdAsync(9),
                    await work.Get<IParcels>().FindByIdAsync(3)
                )
            );
            var second = await Read(work => work.Get<IParcels>().FindByIdAsync(2));

            Assert.That(
                all.Select(parcel => parcel.Id),
                Is.EqualTo(Enumerable.Range(1, 9).Where(id => zones.Contains((id % 3) + 1)))
            );
            Assert.That(third is not null, Is.EqualTo(zones.Contains(1)));
            Assert.That(second is not null, Is.EqualTo(zones.Contains(3)));
        }

        await Read(async work =>
        {
            using var unfiltered = work.Unit.WithoutFilter("Zones");
            Assert.That(await work.Get<IParcels>().FindByZoneLessThanOrderByIdAsync(9), Has.Count.EqualTo(9));
        });
    }

    [Test]
    public async Task Pending_changes_are_flushed_first_and_the_log_has_both()
    {
        using var log = SqlLog.Capture();
        await Write(async work =>
        {
            var parcel = await work.Get<IParcels>().FindByIdAsync(1);
            parcel.Label = "new";

            Assert.That(
                (await work.Get<IParcels>().FindRowsByLabelAsync("new")).Select(row => row.Id),
                Is.EqualTo([1])
            );
            Assert.That((await work.Get<IParcels>().FindByZoneLessThanOrderByIdAsync(9))[0], Is.SameAs(parcel));
        });

        Assert.That(
            log.Statements.Select(statement => (statement.Kind, statement.RowCount)),
            Is.EqualTo([
                (StatementKind.Select, 1L),
                (StatementKind.Update, 1L),
                (StatementKind.Select, 1L),
                (StatementKind.Select, 9L),
            ])
        );
    }

    [Test]
    public Task A_reference_that_was_handed_out_is_the_result() =>
        Read(async work =>
        {
            var reference = work.Get<IParcels>().GetReference(4);

            Assert.That((await work.Get<IParcels>().FindByZoneLessThanOrderByIdAsync(9))[3], Is.SameAs(reference));
            Assert.That(NHibernateUtil.IsInitialized(reference));
        });

    [Test]
    public async Task An_interceptor_sees_each_statement_and_entity()
    {
        var watcher = new Watcher();
        Start(orm => orm.ConfigureNHibernate(configuration => configuration.SetInterceptor(watcher)));

        await Read(work => work.Get<IParcels>().FindByZoneLessThanOrderByIdAsync(2));
        await Read(work => work.Get<IParcels>().FindByIdAsync(1));

        Assert.That(watcher.Loaded, Is.EqualTo([3, 6, 9, 1]));
        Assert.That(watcher.Statements, Is.GreaterThanOrEqualTo(2));
    }

    [Test]
    public async Task A_view_that_is_used_again_reads_its_variables_again()
    {
        var least = 0m;
        System.Linq.Expressions.Expression<Func<Depot, DepotView>> view = depot =>
            new(depot.Parcels.Where(x => x.Price > least).Select(x => x.Id).ToList());
        foreach (var (price, ids) in ((decimal, int[])[])[(0, [2, 4, 6, 8]), (3, [4, 6, 8]), (6, [6, 8]), (9, [8])])
        {
            least = price;
            var depots = await Read(work =>
                work.Of<Depot>().Query().Where(depot => depot.Id == 1).AsView(view).ToListAsync()
            );

            Assert.That(depots.Single().Ids, Is.EqualTo(ids));
        }
    }

    protected override void Configure(OrmPatternsBuilder orm) =>
        orm.AddMapsOf<CompiledQueryTests>()
            .AddRepository<IParcels>()
            .AddFilter<Parcel, int[]>("Zones", _ => _zones, (parcel, zones) => zones.Contains(parcel.Zone));

    private async Task<List<string>> TranscriptAsync()
    {
        await Started();
        var lines = new List<string>();
        using var log = SqlLog.Capture();
        for (var i = 0; i < 3; i++)
        {
            await Read(async work =>
            {
                var parcels = work.Get<IParcels>();
                var page = await parcels.FindByPriceGreaterThanAsync(i, PageRequest.Of(i, 3));
                lines.AddRange(
                    page.Items.Concat(await parcels.FindByZoneLessThanOrderByIdAsync(i + 2))
                        .Select(x =>
                            $"{page.TotalCount} {x.Id} {x.Label} {x.Price} {x.Depot?.Id} {NHibernateUtil.IsInitialized(x.Depot)} {work.Session.IsReadOnly(x)}"
                        )
                );
                lines.AddRange(
                    (await parcels.FindRowsByLabelAsync(i == 0 ? null : $"label {i}")).Select(row => $"{row}")
                );
            });
        }

        return [.. lines, .. log.Statements.Select(statement => $"{statement.RowCount} {statement.Sql}")];
    }

    public sealed record ParcelRow(int Id, string? Label, decimal Price);

    public sealed record DepotView(List<int> Ids);

    public class Depot
    {
        public virtual int Id { get; set; }

        public virtual IList<Parcel> Parcels { get; set; } = [];
    }

    public class Parcel
    {
        public virtual int Id { get; set; }

        public virtual int Zone { get; set; }

        public virtual string? Label { get; set; }

        public virtual decimal Price { get; set; }

        public virtual Depot? Depot { get; set; }
    }

    public sealed class DepotMap : ClassMap<Depot>
    {
        public DepotMap()
        {
            Table("Depot");
            Id(x => x.Id).GeneratedBy.Assigned();
            HasMany(x => x.Parcels).KeyColumn("DepotId").Inverse();
        }
    }

    public sealed class ParcelMap : ClassMap<Parcel>
    {
        public ParcelMap()
        {
            Table("Parcel");
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.Zone);
            Map(x => x.Label).CustomType<Backwards>();
            Map(x => x.Price);
            References(x => x.Depot, "DepotId");
        }
    }

    /// <summary>A subclass of a type that is read without its help.</summary>
    public sealed class Backwards() : AbstractStringType(new NHibernate.SqlTypes.StringSqlType())
    {
        public override string Name => nameof(Backwards);

        public override object Get(DbDataReader rs, int index, ISessionImplementor session) =>
            string.Concat(rs.GetString(index).Reverse());

        public override void Set(DbCommand cmd, object value, int index, ISessionImplementor session) =>
            base.Set(cmd, string.Concat(((string)value).Reverse()), index, session);
    }

    private sealed class Watcher : EmptyInterceptor
    {
        public List<object> Loaded { get; } = [];

        public int Statements { get; private set; }

        public override bool OnLoad(object entity, object id, object[] state, string[] propertyNames, IType[] types)
        {
            Loaded.Add(id);
            return false;
        }

        public override SqlString OnPrepareStatement(SqlString sql)
        {
            Statements++;
            return sql;
        }
    }
}
