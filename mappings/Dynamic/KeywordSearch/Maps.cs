using FluentNHibernate.Mapping;
using OrmPatterns.NH;

namespace Catalogue.Dynamic.KeywordSearch;

public sealed class KeywordMap : ClassMap<Keyword>
{
    public KeywordMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Language);
        Map(x => x.Text);
    }
}

public sealed class ProductMap : ClassMap<Product>
{
    public ProductMap()
    {
        Id(x => x.Id);
        Map(x => x.Model);
        Map(x => x.Price);
        HasManyToMany(x => x.Keywords).Table("ProductKeyword").ParentKeyColumn("ProductId").ChildKeyColumn("KeywordId");
        this.Searchable(x => x.Model, weight: 3);
        this.Searchable(x => x.Keywords.Select(keyword => keyword.Text));
    }
}
