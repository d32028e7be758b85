using FluentNHibernate.Mapping;
using NHibernate;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Filters;

/// <summary>Hidden rows behind proxies, caches, lazy members and references by a unique key.</summary>
[OnEveryDatabase]
public sealed class UnusualRouteTests(Engine engine) : DatabaseFixture(engine)
{
    private int _tenant;

    [SetUp]
    public async Task Seed()
    {
        _tenant = 2;
        await Save(
            new Shelf
            {
                Id = 2,
                Code = "theirs",
                Note = "secret",
            }
        );
        _tenant = 1;
        var labels = new[]
        {
            new Label { Id = 1 },
            new Label { Id = 2 },
        };
        await Save(
            labels[0],
            labels[1],
            new Shelf
            {
                Id = 1,
                Code = "ours",
                Labels = [.. labels],
                Boxes = [new Box { Id = 1 }],
            },
            new Shelf { Id = 3, Code = "spare" }
        );
    }

    [Test]
    public Task A_look_up_does_not_load_a_proxy_of_another_tenants_row() =>
        Read(async work =>
        {
            var proxy = work.Of<Shelf>().GetReference(2);

            Assert.That(await work.Session.GetAsync<Shelf>(2), Is.Null);
            Assert.That(() => proxy.Code, Throws.InstanceOf<ObjectNotFoundException>());
        });

    [Test]
    public async Task Rebuilding_the_keyword_index_keeps_the_words_of_other_tenants()
    {
        await Write(work => work.Unit.RebuildKeywordIndexAsync<Shelf>());
        _tenant = 2;

        Assert.That(await Read(work => work.Of<Shelf>().Query().MatchingWords("theirs").CountAsync()), Is.EqualTo(1));
    }

    [Test]
    public async Task NHibernates_own_loader_leaves_a_deleted_row_out_of_a_many_to_many()
    {
        await Write(work => work.Of<Label>().DeleteByIdAsync(2));
        Host.GetRequiredService<ISessionFactory>().Statistics.IsStatisticsEnabled = true;

        var ids = await Read(async work =>
            (await work.Of<Shelf>().FindByIdAsync(1)).Labels.Select(label => label.Id).ToList()
        );

        Assert.That(ids, Is.EqualTo([1]));
    }

    [Test]
    public async Task A_version_does_not_open_the_links_of_a_deleted_row()
    {
        await Write(work => work.Of<Shelf>().DeleteByIdAsync(1));

        await Fails<HiddenRowException>(() =>
            Write(work =>
            {
                work.Of<Shelf>().GetReference(1).Labels.Clear();
                return Task.CompletedTask;
            })
        );

        Assert.That(Db.Count("shelf_label"), Is.EqualTo(2));
    }

    [Test]
    public Task HQL_cannot_set_the_tenant_by_its_column() =>
        Fails<HiddenRowException>(() =>
            Write(work => work.Session.CreateQuery("update Shelf set tenant = 2").ExecuteUpdateAsync())
        );

    [Test]
    public Task A_reference_by_a_unique_key_is_checked_by_that_key() =>
        Fails<HiddenRowException>(() =>
            Save(
                new Box
                {
                    Id = 2,
                    Origin = new Shelf
                    {
                        Id = 1,
                        Version = 1,
                        Code = "theirs",
                    },
                }
            )
        );

    [Test]
    public async Task An_entity_with_a_lazy_member_is_saved_and_restored()
    {
        await Write(work =>
            work.Of<Shelf>()
                .SaveAsync(
                    new Shelf
                    {
                        Id = 3,
                        Version = 1,
                        Code = "used",
                    }
                )
        );
        await Write(work => work.Of<Shelf>().DeleteByIdAsync(3));

        await Write(work => work.Of<Shelf>().RestoreByIdAsync(3));

        Assert.That(await Read(async work => (await work.Of<Shelf>().FindByIdAsync(3)).Code), Is.EqualTo("used"));
    }

    [Test]
    public async Task A_child_that_was_deleted_as_an_orphan_cannot_be_added_again()
    {
        var failure = await Fails<HibernateException>(() =>
            Write(async work =>
            {
                var boxes = (await work.Of<Shelf>().FindByIdAsync(1)).Boxes;
                var box = boxes[0];
                boxes.Clear();
                await work.Session.FlushAsync();
                (await work.Of<Shelf>().FindByIdAsync(3)).Boxes.Add(box);
            })
        );

        Assert.That(failure.Message, Does.Contain("RestoreByIdAsync"));
    }

    [Test]
    public async Task A_one_to_one_that_is_set_only_on_its_inverse_side_is_stored()
    {
        await Write(async work => (await work.Of<Box>().FindByIdAsync(1)).Lid = new Lid { Id = 1 });

        Assert.That(Db.Rows("select box_id from lid"), Is.EqualTo(["1"]));
    }

    [TestCase("a :b")]
    [TestCase("{\"a\":1}")]
    [TestCase(":it''s 12:30 :")]
    public async Task A_colon_in_a_literal_of_HQL_is_no_parameter(string literal)
    {
        await Save(new Shelf { Id = 9, Code = literal.Replace("''", "'", StringComparison.Ordinal) });

        var ids = await Read(work =>
            work.Session.CreateQuery(
                    $"select s.Id from Shelf s where s.Code in ('{literal}') and s.Code like '{literal}%'"
                )
                .ListAsync<int>()
        );

        Assert.That(ids, Is.EqualTo([9]));
    }

    protected override void Configure(OrmPatternsBuilder orm) =>
        orm.AddMapsOf<UnusualRouteTests>()
            .AddTenancy<IOfTenant, int>(x => x.Tenant, _ => _tenant)
            .AddSoftDelete<Row>(x => x.RemovedAt);

    public interface IOfTenant
    {
        int Tenant { get; set; }
    }

    public abstract class Row
    {
        public virtual int Id { get; set; }

        public virtual DateTime? RemovedAt { get; set; }
    }

    public class Shelf : Row, IOfTenant
    {
        public virtual int Version { get; set; }

        public virtual int Tenant { get; set; }

        public virtual string Code { get; set; }

        public virtual string Note { get; set; }

        public virtual IList<Label> Labels { get; set; } = [];

        public virtual IList<Box> Boxes { get; set; } = [];
    }

    public class Label : Row;

    public class Box : Row
    {
        public virtual Shelf Shelf { get; set; }

        public virtual Shelf Origin { get; set; }

        public virtual Lid Lid { get; set; }
    }

    public class Lid : Row
    {
        public virtual Box Box { get; set; }
    }

    public abstract class RowMap<T> : ClassMap<T>
        where T : Row
    {
        protected RowMap()
        {
            ImportType<T>().As(typeof(T).Name);
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.RemovedAt);
        }
    }

    public sealed class ShelfMap : RowMap<Shelf>
    {
        public ShelfMap()
        {
            Version(x => x.Version);
            Map(x => x.Tenant);
            Map(x => x.Code).Unique();
            Map(x => x.Note).LazyLoad();
            HasManyToMany(x => x.Labels).Table("shelf_label");
            HasMany(x => x.Boxes).KeyColumn("shelf_id").Inverse().Cascade.AllDeleteOrphan();
            this.Searchable(x => x.Code);
        }
    }

    public sealed class LabelMap : RowMap<Label>;

    public sealed class BoxMap : RowMap<Box>
    {
        public BoxMap()
        {
            References(x => x.Shelf);
            References(x => x.Origin).PropertyRef(x => x.Code).ForeignKey("none");
            HasOne(x => x.Lid).PropertyRef(x => x.Box).Cascade.All();
        }
    }

    public sealed class LidMap : RowMap<Lid>
    {
        public LidMap() => References(x => x.Box).Unique();
    }
}
