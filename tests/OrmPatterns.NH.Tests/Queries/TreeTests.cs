using FluentNHibernate.Mapping;
using NHibernate;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Queries;

[OnEveryDatabase]
public sealed class TreeTests(Engine engine) : DatabaseFixture(engine)
{
    // In each of two shops: 1 is above 2 and 3, 2 above 4, and 4 above 5. 7 and 8 are each other's parents, and 9 hangs below 8.
    private static readonly (int Child, int Parent)[] Links = [(2, 1), (3, 1), (4, 2), (5, 4), (7, 8), (8, 7), (9, 8)];

    [SetUp]
    public async Task Seed()
    {
        await Save(
            from shop in (int[])[1, 2]
            from number in Enumerable.Range(1, 9)
            select new Category { Id = new(shop, number) }
        );
        Array.ForEach(Links, link =>
            Db.Execute(
                $"update category set parent_shop = shop, parent_number = {link.Parent} where number = {link.Child}"
            )
        );
    }

    [TestCase(1, null, new[] { 2, 3, 4, 5 })]
    [TestCase(1, 2, new[] { 2, 3, 4 })]
    [TestCase(1, 0, new int[0])]
    [TestCase(7, null, new[] { 8, 9 })]
    [TestCase(7, int.MaxValue, new[] { 8, 9 })]
    public async Task Descendants_are_one_statement(int start, int? depth, int[] expected)
    {
        using var log = SqlLog.Capture();

        var found = await Read(work => From(work, start).Descendants(x => x.Parent, depth).ToListAsync());

        Assert.That(found.Select(x => x.Id), Is.EquivalentTo(expected.Select(number => new CategoryKey(1, number))));
        Assert.That(log.Statements.Single().Sql, Does.Contain("with recursive"));
    }

    [TestCase(5, null, new[] { 1, 2, 4 })]
    [TestCase(5, 1, new[] { 4 })]
    [TestCase(9, null, new[] { 7, 8 })]
    [TestCase(9, int.MaxValue, new[] { 7, 8 })]
    public async Task Ancestors_end_at_the_root_or_in_a_cycle(int start, int? depth, int[] expected)
    {
        var found = await Read(work =>
            From(work, start).Ancestors(x => x.Parent, depth).Select(x => x.Id.Number).ToListAsync()
        );

        Assert.That(found, Is.EquivalentTo(expected));
    }

    [Test]
    public Task A_hidden_row_ends_its_branch()
    {
        Db.Execute("update category set is_deleted = true where number = 2");
        return Read(async work =>
        {
            Assert.That(
                await From(work, 1).Descendants(x => x.Parent).Select(x => x.Id.Number).ToListAsync(),
                Is.EqualTo([3])
            );
            Assert.That(
                await From(work, 5).Ancestors(x => x.Parent).Select(x => x.Id.Number).ToListAsync(),
                Is.EqualTo([4])
            );
        });
    }

    [Test]
    public Task A_tree_is_paged_fetched_and_walked_again() =>
        Read(async work =>
        {
            var below = From(work, 1).Descendants(x => x.Parent);
            var page = await below
                .Where(x => x.Id.Number != 3)
                .Fetch(x => x.Parent)
                .ToPageAsync(PageRequest.Of(0, 2, Sort.None.ThenBy("Id.Number", descending: true)));
            Assert.That(page.Items.Select(x => x.Parent.Id.Number), Is.EqualTo([4, 2]));
            Assert.That(page.TotalCount, Is.EqualTo(3));
            Assert.That(
                (await below.ToKeysetPageAsync(KeysetRequest.First(3))).Items.Select(x => x.Id.Number),
                Is.EqualTo([2, 3, 4])
            );
            Assert.That(await below.Ancestors(x => x.Parent).CountAsync(), Is.EqualTo(3));
        });

    [Test]
    public async Task A_tree_is_deleted_by_query()
    {
        var count = await Write(work => From(work, 2).Descendants(x => x.Parent).DeleteAsync());

        Assert.That(count, Is.EqualTo(2));
        Assert.That(Db.Rows("select shop, number from category where is_deleted"), Is.EquivalentTo(["1|4", "1|5"]));
    }

    [Test]
    public async Task A_tree_in_a_subquery_starts_from_the_outer_row()
    {
        var sizes = await Read(work =>
        {
            var all = work.Of<Category, CategoryKey>().Query();
            return all.Where(x => x.Id.Shop == 1 && x.Id.Number < 4)
                .OrderBy(x => x.Id.Number)
                .Select(x => all.Where(start => start == x).Descendants(y => y.Parent, null).Count())
                .ToListAsync();
        });

        Assert.That(sizes, Is.EqualTo([4, 2, 0]));
    }

    protected override void Configure(OrmPatternsBuilder orm) =>
        orm.AddMapsOf<TreeTests>().AddSoftDelete<Category>(x => x.IsDeleted);

    private static IQueryable<Category> From(Work work, int number) =>
        work.Of<Category, CategoryKey>().Query().Where(x => x.Id.Shop == 1 && x.Id.Number == number);

    public sealed record CategoryKey(int Shop, int Number);

    public class Category
    {
        public virtual CategoryKey Id { get; set; }

        public virtual bool IsDeleted { get; set; }

        public virtual Category Parent { get; set; }
    }

    public sealed class CategoryMap : ClassMap<Category>
    {
        public CategoryMap()
        {
            this.CompositeKey(x => x.Id);
            Map(x => x.IsDeleted);
            References(x => x.Parent).Columns("ParentShop", "ParentNumber");
        }
    }
}
