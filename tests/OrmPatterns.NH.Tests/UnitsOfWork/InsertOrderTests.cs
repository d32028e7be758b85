using FluentNHibernate.Mapping;

namespace OrmPatterns.NH.Tests.UnitsOfWork;

[OnEveryDatabase]
public sealed class InsertOrderTests(Engine engine) : DatabaseFixture(engine)
{
    [Test]
    public async Task A_row_stays_behind_the_one_whose_id_it_holds_as_a_plain_value()
    {
        await Started();
        Db.Execute("drop table page; create table page (id int primary key, folder_id int references folder)");
        await Save(new Folder { Id = 1 });

        await Save(new Page { Id = 10, FolderId = 1 }, new Folder { Id = 2 }, new Page { Id = 11, FolderId = 2 });

        Assert.That(Db.Rows("select folder_id from page order by id"), Is.EqualTo(["1", "2"]));
    }

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<InsertOrderTests>();

    public class Folder
    {
        public virtual int Id { get; set; }
    }

    public class Page
    {
        public virtual int Id { get; set; }

        public virtual int FolderId { get; set; }
    }

    public sealed class FolderMap : ClassMap<Folder>
    {
        public FolderMap() => Id(x => x.Id).GeneratedBy.Assigned();
    }

    public sealed class PageMap : ClassMap<Page>
    {
        public PageMap()
        {
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.FolderId);
        }
    }
}
