using FluentNHibernate.Mapping;
using OrmPatterns.NH;

namespace Catalogue.Identity.TypedId;

public sealed class ArticleMap : ClassMap<Article>
{
    public ArticleMap()
    {
        this.TypedId(x => x.Id).GeneratedBy.Counter();
        Map(x => x.Title);
        Map(x => x.ReplacesId);
    }
}
