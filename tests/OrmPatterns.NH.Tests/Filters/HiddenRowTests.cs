using FluentNHibernate.Mapping;
using NHibernate;

namespace OrmPatterns.NH.Tests.Filters;

/// <summary>A plain filter keeps its rows from being written, and their links from being lost.</summary>
[OnEveryDatabase]
public sealed class HiddenRowTests(Engine engine) : DatabaseFixture(engine)
{
    private const int Hidden = 2;

    [SetUp]
    public Task Seed()
    {
        Song[] songs =
        [
            .. Enumerable
                .Range(1, 3)
                .Select(id => new Song
                {
                    Id = id,
                    Title = "first",
                    IsDraft = id == Hidden,
                }),
        ];
        return Save([
            .. songs,
            new Album
            {
                Id = 1,
                Songs = [.. songs],
                Queue = [.. songs],
            },
            new Album { Id = 2 },
        ]);
    }

    [Test]
    public async Task A_row_that_the_application_makes_visible_again_is_stored()
    {
        await Write(async work => (await work.Session.GetAsync<Song>(Hidden)).IsDraft = false);

        Assert.That(await Read(work => work.Of<Song>().CountAsync()), Is.EqualTo(3));
    }

    [Test]
    public async Task A_hidden_row_cannot_be_overwritten_adopted_or_deleted()
    {
        Func<Work, Task>[] routes =
        [
            work =>
                work.Of<Album>().SaveAsync(new Album { Id = 2, Songs = [new Song { Id = Hidden, Title = "taken" }] }),
            async work => (await work.Of<Album>().FindByIdAsync(2)).Songs.Add(work.Of<Song>().GetReference(Hidden)),
            work =>
            {
                work.Of<Song>().GetReference(Hidden).Title = "taken";
                return Task.CompletedTask;
            },
            work => work.Session.DeleteAsync(work.Of<Song>().GetReference(Hidden)),
        ];

        foreach (var route in routes)
        {
            await Fails<HiddenRowException>(() => Write(route));
        }

        await Fails<UniqueViolationException>(() =>
            Save(new Album { Id = 3, Songs = [new Song { Id = Hidden, Title = "taken" }] })
        );

        Assert.That(Db.Rows($"select title, album_id from song where id = {Hidden}"), Is.EqualTo(["first|1"]));
    }

    [Test]
    public async Task Links_and_keys_to_a_hidden_row_survive_a_replaced_collection()
    {
        await Write(async work =>
        {
            var album = await work.Of<Album>().FindByIdAsync(1);
            Assert.That(album.Queue.Select(song => song.Id), Is.EqualTo([1, 3]));
            album.Queue = [album.Queue[1]];
            album.Songs = [];
        });

        Assert.That(Db.Rows("select place, song_id from queue order by place"), Is.EqualTo(["0|3", "1|2"]));
        Assert.That(Db.Rows("select id from song where album_id = 1"), Is.EqualTo(["2"]));
    }

    [Test]
    public Task An_extra_lazy_collection_counts_the_visible_rows_without_loading() =>
        Read(async work =>
        {
            var songs = (await work.Of<Album>().FindByIdAsync(1)).Songs;

            Assert.That(songs.Count, Is.EqualTo(2));
            Assert.That(songs.Contains(work.Of<Song>().GetReference(Hidden)), Is.False);
            Assert.That(NHibernateUtil.IsInitialized(songs), Is.False);
        });

    protected override void Configure(OrmPatternsBuilder orm) =>
        orm.AddMapsOf<HiddenRowTests>().AddFilter<Song>("Released", x => !x.IsDraft);

    public class Album
    {
        public virtual int Id { get; set; }
        public virtual IList<Song> Songs { get; set; } = [];
        public virtual IList<Song> Queue { get; set; } = [];
    }

    public class Song
    {
        public virtual int Id { get; set; }
        public virtual string Title { get; set; }
        public virtual bool IsDraft { get; set; }
    }

    public sealed class AlbumMap : ClassMap<Album>
    {
        public AlbumMap()
        {
            Id(x => x.Id).GeneratedBy.Assigned();
            HasMany(x => x.Songs).ExtraLazyLoad().Cascade.SaveUpdate().Cascade.Merge();
            HasManyToMany(x => x.Queue).Table("queue").AsList(index => index.Column("place"));
        }
    }

    public sealed class SongMap : ClassMap<Song>
    {
        public SongMap()
        {
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.Title);
            Map(x => x.IsDraft);
        }
    }
}
