using FluentNHibernate.Mapping;

namespace OrmPatterns.NH.Tests.Inspection;

public class Writer
{
    public virtual int Id { get; set; }

    public virtual string Name { get; set; }

    public virtual ISet<Novel> Novels { get; set; } = new HashSet<Novel>();

    public virtual ISet<Prize> Prizes { get; set; } = new HashSet<Prize>();
}

public class Novel
{
    public virtual int Id { get; set; }

    public virtual Writer Writer { get; set; }
}

/// <summary>Its owner's collection is not inverse, and its id is the database's.</summary>
public class Prize
{
    public virtual int Id { get; set; }

    public virtual string Title { get; set; }
}

public sealed class WriterMap : ClassMap<Writer>
{
    public WriterMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Name);
        HasMany(x => x.Novels).KeyColumn("writer_id").Inverse().Cascade.All();
        HasMany(x => x.Prizes).KeyColumn("writer_id").Cascade.All();
    }
}

public sealed class NovelMap : ClassMap<Novel>
{
    public NovelMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        References(x => x.Writer, "writer_id");
    }
}

public sealed class PrizeMap : ClassMap<Prize>
{
    public PrizeMap()
    {
        Id(x => x.Id).GeneratedBy.Identity();
        Map(x => x.Title);
    }
}
