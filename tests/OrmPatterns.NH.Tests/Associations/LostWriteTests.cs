using FluentNHibernate.Mapping;
using NHibernate;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Associations;

/// <summary>Writes that NHibernate alone drops without a word.</summary>
[OnEveryDatabase]
public sealed class LostWriteTests(Engine engine) : DatabaseFixture(engine)
{
    [SetUp]
    public Task Seed() =>
        Save(
            new Club
            {
                Name = "chess",
                Badge = new Badge(),
                Motto = "think",
            },
            new Club { Name = "rowing" },
            new Sponsor()
        );

    [Test]
    public async Task A_child_or_link_that_is_added_only_on_the_inverse_side_is_stored()
    {
        await Edit(
            async (work, club) =>
            {
                club.Players.Add(new Player());
                (await work.Of<Sponsor>().FindByIdAsync(1)).Clubs.Add(club);
            }
        );

        Assert.That(Db.Rows("select club_id from player"), Is.EqualTo(["1"]));
        Assert.That(Db.Rows("select club_id, sponsor_id from backing"), Is.EqualTo(["1|1"]));
    }

    [Test]
    public async Task Saving_a_detached_parent_reads_its_children_together()
    {
        await Edit((_, club) => Enumerable.Range(0, 20).ToList().ForEach(_ => club.Players.Add(new Player())));
        var detached = await Read(work =>
            work.Of<Club>().Query().Where(x => x.Id == 1).FetchMany(x => x.Players).SingleAsync()
        );
        using var log = SqlLog.Capture();

        await Write(work => work.Of<Club>().SaveAsync(detached));

        Assert.That(Sql(log, StatementKind.Select).Count(sql => sql.Contains("player")), Is.EqualTo(1));
        Assert.That(Db.Count("player"), Is.EqualTo(20));
    }

    [Test]
    public async Task A_new_child_that_nothing_saves_fails_the_commit()
    {
        var failure = await Fails<TransientObjectException>(() =>
            Edit((_, club) => club.Coaches.Add(new Coach { Club = club }))
        );

        Assert.That(failure.Message, Does.Contain("Club.Coaches").And.Contain("Cascade.SaveUpdate"));
    }

    [Test]
    public async Task A_delete_honours_the_version_that_the_client_set()
    {
        await Edit((_, club) => club.Name = "draughts");

        await Fails<VersionConflictException>(() =>
            Edit(
                (work, club) =>
                {
                    club.Version = 1;
                    return work.Of<Club>().DeleteAsync(club);
                }
            )
        );

        Assert.That(Db.Count("club"), Is.EqualTo(2));
    }

    [Test]
    public async Task A_replaced_reference_is_deleted_as_an_orphan()
    {
        await Edit((_, club) => club.Badge = new Badge());

        Assert.That(Db.Rows("select id from badge"), Is.EqualTo(["2"]));
    }

    [Test]
    public async Task An_entity_that_HQL_has_updated_does_not_write_old_values_back()
    {
        await Edit(
            async (work, club) =>
            {
                await work.Session.CreateQuery("update Club set Name = 'go'").ExecuteUpdateAsync();
                club.Badge = null;
            }
        );

        Assert.That(Db.Rows("select name from club"), Is.All.EqualTo("go"));
    }

    [Test]
    public async Task A_cached_collection_follows_a_child_that_moves()
    {
        Start(orm => orm.UseSecondLevelCache(TimeSpan.FromHours(1)));
        Task<int> PlayersOf(int id) => Read(async work => (await work.Of<Club>().FindByIdAsync(id)).Players.Count);
        await Edit((_, club) => club.Players.Add(new Player()));
        Assert.That(await PlayersOf(1), Is.EqualTo(1));
        Assert.That(await PlayersOf(2), Is.Zero);

        await Write(async work => (await work.Of<Player>().FindByIdAsync(1)).Club = work.Of<Club>().GetReference(2));

        Assert.That(await PlayersOf(1), Is.Zero);
        Assert.That(await PlayersOf(2), Is.EqualTo(1));
    }

    [Test]
    public async Task The_row_of_an_optional_join_comes_and_goes_with_its_values()
    {
        await Write(async work =>
        {
            (await work.Of<Club>().FindByIdAsync(1)).Motto = null;
            (await work.Of<Club>().FindByIdAsync(2)).Motto = "pull";
        });

        Assert.That(Db.Rows("select club_id, motto from club_motto"), Is.EqualTo(["2|pull"]));
    }

    [Test]
    public async Task A_unique_key_that_the_map_gains_is_created()
    {
        Start(orm =>
            orm.ConfigureNHibernate(configuration =>
                configuration
                    .GetClassMapping(typeof(Club))
                    .Table.GetColumn(new NHibernate.Mapping.Column("name"))
                    .IsUnique = true
            )
        );

        await Fails<UniqueViolationException>(() => Save(new Club { Name = "chess" }));
    }

    [Test]
    public async Task Two_collections_that_default_to_one_key_stop_start_up()
    {
        Start(orm => orm.AddMapsOf<SharedKey>());

        Assert.That(
            (await Fails<StartupException>(Started)).Message,
            Does.Contain("Team.Starters").And.Contain("own KeyColumn")
        );
    }

    [Test]
    public async Task A_key_that_is_guessed_among_references_is_a_warning()
    {
        Start(orm => orm.AddMapsOf<GuessedKey>());
        await Started();

        Assert.That(Logs.Lines.Select(line => line.Text), Has.Some.Contain("The key of Town.Departures was guessed"));
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<LostWriteTests>();

    private Task Edit(Func<Work, Club, Task> change) =>
        Write(async work => await change(work, await work.Of<Club>().FindByIdAsync(1)));

    private Task Edit(Action<Work, Club> change) =>
        Write(async work => change(work, await work.Of<Club>().FindByIdAsync(1)));

    public class Club
    {
        public virtual int Id { get; set; }
        public virtual int Version { get; set; }
        public virtual string Name { get; set; }
        public virtual string Motto { get; set; }
        public virtual Badge Badge { get; set; }
        public virtual IList<Player> Players { get; set; } = [];
        public virtual IList<Coach> Coaches { get; set; } = [];
        public virtual IList<Sponsor> Sponsors { get; set; } = [];
    }

    public class Badge
    {
        public virtual int Id { get; set; }
        public virtual string Colour { get; set; }
    }

    public class Player
    {
        public virtual int Id { get; set; }
        public virtual Club Club { get; set; }
    }

    public class Coach
    {
        public virtual int Id { get; set; }
        public virtual Club Club { get; set; }
    }

    public class Sponsor
    {
        public virtual int Id { get; set; }
        public virtual IList<Club> Clubs { get; set; } = [];
    }

    public sealed class ClubMap : ClassMap<Club>
    {
        public ClubMap()
        {
            ImportType<Club>().As("Club");
            Id(x => x.Id);
            Version(x => x.Version);
            Map(x => x.Name);
            References(x => x.Badge).Cascade.AllDeleteOrphan();
            HasMany(x => x.Players).Inverse().Cascade.SaveUpdate().Cache.ReadWrite();
            HasMany(x => x.Coaches).Inverse();
            HasManyToMany(x => x.Sponsors).Table("backing");
            Join("club_motto", join => join.Optional().Map(x => x.Motto));
        }
    }

    public sealed class BadgeMap : ClassMap<Badge>
    {
        public BadgeMap()
        {
            Id(x => x.Id);
            Map(x => x.Colour);
        }
    }

    public sealed class PlayerMap : ClassMap<Player>
    {
        public PlayerMap()
        {
            Id(x => x.Id);
            References(x => x.Club);
        }
    }

    public sealed class CoachMap : ClassMap<Coach>
    {
        public CoachMap()
        {
            Id(x => x.Id);
            References(x => x.Club);
        }
    }

    public sealed class SponsorMap : ClassMap<Sponsor>
    {
        public SponsorMap()
        {
            Id(x => x.Id);
            HasManyToMany(x => x.Clubs).Table("backing").Inverse();
        }
    }

    public sealed class SharedKey
    {
        public class Team
        {
            public virtual int Id { get; set; }
            public virtual IList<Badge> Starters { get; set; }
            public virtual IList<Badge> Reserves { get; set; }
        }

        public sealed class TeamMap : ClassMap<Team>
        {
            public TeamMap()
            {
                Id(x => x.Id);
                HasMany(x => x.Starters);
                HasMany(x => x.Reserves);
            }
        }
    }

    public sealed class GuessedKey
    {
        public class Town
        {
            public virtual int Id { get; set; }
            public virtual IList<Trip> Departures { get; set; }
        }

        public class Trip
        {
            public virtual int Id { get; set; }
            public virtual Town Origin { get; set; }
            public virtual Town Destination { get; set; }
        }

        public sealed class TownMap : ClassMap<Town>
        {
            public TownMap()
            {
                Id(x => x.Id);
                HasMany(x => x.Departures).Inverse();
            }
        }

        public sealed class TripMap : ClassMap<Trip>
        {
            public TripMap()
            {
                Id(x => x.Id);
                References(x => x.Origin);
                References(x => x.Destination);
            }
        }
    }
}
