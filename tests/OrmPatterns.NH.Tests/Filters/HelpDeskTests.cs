using FluentNHibernate.Mapping;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Filters;

/// <summary>Tenancy and soft delete beside the library's other features.</summary>
[OnEveryDatabase]
public sealed class HelpDeskTests(Engine engine) : DatabaseFixture(engine)
{
    public interface IOfTenant
    {
        string Tenant { get; set; }
    }

    public interface IRemovable
    {
        DateTimeOffset? RemovedAt { get; set; }
    }

    [Test]
    public async Task Numbers_and_unique_keys_are_per_tenant_and_ignore_deleted_rows()
    {
        var first = await Add("north", "printer");
        await Add("south", "printer");
        await Fails<UniqueViolationException>(() => Add("north", "printer"));

        await As("north", async work =>
        {
            await work.Of<Ticket>().DeleteByIdAsync(first.Id);
            await work.Of<Ticket>().AddAsync(new Ticket { Subject = "printer" });
        });

        Assert.That(
            Db.Rows("select tenant, min(number), count(*) from ticket group by tenant"),
            Is.EquivalentTo(["north|1|2", "south|1|1"])
        );
    }

    [Test]
    public async Task Every_kind_of_delete_marks_the_row_and_what_it_owns()
    {
        Func<Work, Ticket, Task>[] deletes =
        [
            (work, ticket) => work.Of<Ticket>().DeleteAsync(ticket),
            (work, ticket) => work.Session.DeleteAsync(ticket),
            (work, ticket) => work.Of<Ticket>().DeleteAllByIdAsync([ticket.Id]),
            (work, _) => work.Of<Ticket>().DeleteAllAsync(x => true),
            (work, _) => work.Of<Ticket>().Query().DeleteAsync(),
            (work, _) => work.Session.CreateQuery("delete Ticket").ExecuteUpdateAsync(),
        ];

        foreach (var (i, delete) in deletes.Index())
        {
            var ticket = await Add("north", "printer", "toner");
            using var log = SqlLog.Capture();
            await As("north", work => delete(work, ticket));

            Assert.That(Sql(log, StatementKind.Delete), Is.Empty, $"Delete {i}");
            Assert.That(Db.Count("ticket where removed_at is not null"), Is.EqualTo(i + 1), $"Delete {i}");
            Assert.That(Db.Count("reply where removed_at is not null"), Is.EqualTo(i + 1), $"Delete {i}");
        }
    }

    [Test]
    public async Task A_restore_brings_back_only_what_was_deleted_together()
    {
        var ticket = await Add("north", "printer", "toner", "spam");
        await As("north", work => work.Of<Reply>().DeleteAllAsync(x => x.Text == "spam"));
        await As("north", work => work.Of<Ticket>().DeleteByIdAsync(ticket.Id));

        await As("north", async work =>
        {
            Assert.That(await work.Of<Reply>().CountAsync(), Is.Zero);
            using (work.Unit.IncludeDeleted())
            {
                Assert.That(await work.Of<Reply>().CountAsync(), Is.EqualTo(2));
            }

            Assert.That(await work.Of<Ticket>().RestoreByIdAsync(ticket.Id), Is.True);
            Assert.That(
                (await work.Of<Ticket>().FindByIdAsync(ticket.Id)).Replies.Select(reply => reply.Text),
                Is.EqualTo(["toner"])
            );
        });
    }

    [Test]
    public async Task A_purge_deletes_only_marked_rows_of_the_tenant()
    {
        foreach (var tenant in (string[])["north", "south"])
        {
            await Add(tenant, "old", "toner");
            await Add(tenant, "open");
            await As(tenant, work => work.Of<Ticket>().DeleteAllAsync(x => x.Subject == "old"));
        }

        await As("north", async work => Assert.That(await work.Of<Ticket>().PurgeAllAsync(x => true), Is.EqualTo(1)));

        Assert.That(
            Db.Rows("select tenant, subject from ticket"),
            Is.EquivalentTo(["north|open", "south|old", "south|open"])
        );
        Assert.That(Db.Rows("select tenant from reply"), Is.EqualTo(["south"]));
    }

    [Test]
    public async Task Hidden_text_finds_nothing()
    {
        await Add("north", "printer", "toner", "spam");
        await Add("south", "scanner", "toner");

        await As("north", async work =>
        {
            await work.Of<Reply>().DeleteAllAsync(x => x.Text == "spam");
            Task<List<string>> Search(string text) =>
                work.Of<Ticket>().Query().MatchingWords(text).Select(x => x.Subject).ToListAsync();

            Assert.That(await Search("ton"), Is.EqualTo(["printer"]));
            Assert.That(await Search("spam"), Is.Empty);
            using var deleted = work.Unit.IncludeDeleted();
            Assert.That(await Search("spam printer"), Is.EqualTo(["printer"]));
        });
    }

    [Test]
    public async Task A_tenant_cannot_reach_the_fields_or_values_of_another()
    {
        var ticket = await Add("south", "scanner");
        await As("south", async work =>
        {
            await work.Unit.ExtensionFields<Ticket>().DefineAsync("floor", FieldType.Number);
            await work.Unit.ExtensionFields<Ticket>().DefineAsync("desk", FieldType.Text, "south");
            (await work.Of<Ticket>().FindByIdAsync(ticket.Id)).Fields["floor"] = 3;
        });

        Func<FieldDefinitions<Ticket>, Task>[] routes =
        [
            fields => fields.ListAsync("south"),
            fields => fields.DefineAsync("room", FieldType.Text, "south"),
            fields => fields.RemoveAsync("desk", "south"),
            fields => fields.RemoveAsync("floor"),
            fields => fields.RenameAsync("floor", "level"),
        ];
        foreach (var route in routes)
        {
            await Fails<HiddenRowException>(() => As("north", work => route(work.Unit.ExtensionFields<Ticket>())));
        }

        await As("south", work => work.Unit.ExtensionFields<Ticket>().RenameAsync("floor", "level"));
        Assert.That(Db.Rows("select name from ticket_field"), Is.EqualTo(["level"]));
    }

    [Test]
    public async Task The_schema_is_valid_and_is_created_once()
    {
        await Add("north", "printer");
        using var log = SqlLog.Capture();

        Start();
        await Started();
        Start(orm => orm.UseSchema(SchemaMode.Validate));
        await Started();

        Assert.That(log.Statements.Select(statement => statement.Sql), Has.None.StartWith("create").IgnoreCase);
    }

    protected override void Configure(OrmPatternsBuilder orm) =>
        orm.AddMapsOf<HelpDeskTests>()
            .AddTenancy<IOfTenant, string>(row => row.Tenant, services => services.GetRequiredService<Caller>().Tenant)
            .AddSoftDelete<IRemovable>(row => row.RemovedAt);

    protected override void Configure(IServiceCollection services) => services.AddScoped<Caller>();

    private async Task<Ticket> Add(string tenant, string subject, params string[] replies)
    {
        var ticket = new Ticket { Subject = subject, Replies = [.. replies.Select(text => new Reply { Text = text })] };
        await As(tenant, work => work.Of<Ticket>().AddAsync(ticket));
        return ticket;
    }

    private Task As(string tenant, Func<Work, Task> action) =>
        Write(work =>
        {
            work.Get<Caller>().Tenant = tenant;
            return action(work);
        });

    public sealed class Caller
    {
        public string Tenant { get; set; }
    }

    public class Ticket : IOfTenant, IRemovable
    {
        public virtual int Id { get; set; }
        public virtual string Tenant { get; set; }
        public virtual DateTimeOffset? RemovedAt { get; set; }
        public virtual int Number { get; set; }
        public virtual string Subject { get; set; }
        public virtual IList<Reply> Replies { get; set; } = [];
        public virtual IDictionary<string, FieldValue> Fields { get; set; } = new Dictionary<string, FieldValue>();
    }

    public class Reply : IOfTenant, IRemovable
    {
        public virtual int Id { get; set; }
        public virtual string Tenant { get; set; }
        public virtual DateTimeOffset? RemovedAt { get; set; }
        public virtual Ticket Ticket { get; set; }
        public virtual string Text { get; set; }
    }

    public sealed class TicketMap : ClassMap<Ticket>
    {
        public TicketMap()
        {
            ImportType<Ticket>().As("Ticket");
            Id(x => x.Id);
            Map(x => x.Tenant).Not.Nullable();
            Map(x => x.RemovedAt);
            Map(x => x.Subject).Unique();
            this.ScopedSequence(x => x.Number, x => x.Tenant);
            HasMany(x => x.Replies).Inverse().Cascade.AllDeleteOrphan();
            this.ExtensionFields(x => x.Fields, x => x.Tenant);
            this.Searchable(x => x.Subject);
            this.Searchable(x => x.Replies.Select(reply => reply.Text));
        }
    }

    public sealed class ReplyMap : ClassMap<Reply>
    {
        public ReplyMap()
        {
            Id(x => x.Id);
            Map(x => x.Tenant).Not.Nullable();
            Map(x => x.RemovedAt);
            References(x => x.Ticket).Not.Nullable();
            Map(x => x.Text);
        }
    }
}
