using Catalogue.Identity.TypedId;
using FluentNHibernate.Mapping;
using NHibernate;
using NHibernate.Linq;

namespace OrmPatterns.NH.Tests.Identity;

[OnEveryDatabase]
public sealed class TypedIdTests(Engine engine) : CatalogueFixture(engine)
{
    [Test]
    public async Task Ids_are_generated_or_reserved_and_work_in_finders()
    {
        Use<Article>();
        var first = new Article();
        var sent = await Writes(work => work.Get<IArticleRepository>().AddAsync(first));
        var reserved = await Write(async work =>
        {
            var articles = work.Get<IArticleRepository>();
            var id = await articles.NextIdAsync();
            return id;
        });
        await Write(work =>
            work.Get<IArticleRepository>().SaveAsync(new Article { Id = reserved, ReplacesId = first.Id })
        );

        await Read(async work =>
        {
            var articles = work.Get<IArticleRepository>();
            Assert.That(first.Id.Value, Is.EqualTo(1));
            Assert.That((await articles.FindByReplacesIdInAsync([first.Id])).Single().Id, Is.EqualTo(new ArticleId(2)));
            Assert.That(
                await articles.Query().Where(x => x.Id == reserved).Select(x => x.ReplacesId).SingleAsync(),
                Is.EqualTo(first.Id)
            );
        });
        Assert.That(
            Db.Rows("select name || ' ' || last_value || ' ' || format_version from ormpatterns_counter"),
            Is.EqualTo(["article.id 50 1"])
        );
        SqlAssert.Matches(
            sent,
            "select max(id) from article",
            "insert into ormpatterns_counter … on conflict (name, scope) do update",
            "select last_value, format_version from ormpatterns_counter",
            "insert into article (title, replaces_id, id)"
        );
        PatternPage.AssertShows(Db, "TypedId", sent);
    }

    [Test]
    public async Task An_identity_column_or_a_Guid_can_be_typed_too()
    {
        Start(orm => orm.AddMapsOf<TypedIdTests>());
        var draft = new Draft();
        var token = new Token();
        await Save(draft, token);

        Assert.That((await Read(work => work.Of<Draft, ArticleId>().FindByIdAsync(new(1)))).Id, Is.EqualTo(draft.Id));
        Assert.That(
            (await Read(work => work.Of<Token, TokenId>().FindAllByIdAsync([token.Id]))).Single().Id.Value.Version,
            Is.EqualTo(7)
        );
        Assert.That(
            (await Fails<MappingException>(() => Write(work => work.Of<Draft, ArticleId>().NextIdAsync()))).Message,
            Does.Contain("Counter()")
        );
    }

    public readonly record struct TokenId(Guid Value);

    public class Draft
    {
        public virtual ArticleId Id { get; set; }

        public virtual string Title { get; set; } = "";
    }

    public class Token
    {
        public virtual TokenId Id { get; set; }
    }

    public sealed class DraftMap : ClassMap<Draft>
    {
        public DraftMap()
        {
            this.TypedId(x => x.Id);
            Map(x => x.Title);
        }
    }

    public sealed class TokenMap : ClassMap<Token>
    {
        public TokenMap()
        {
            this.TypedId(x => x.Id);
        }
    }
}
