using FluentNHibernate.Mapping;

namespace OrmPatterns.NH.Tests.Matrix;

public readonly record struct Typed(long Value);

public sealed record Pair(string Text, Guid Code);

public sealed record Nested(Pair Pair, DateOnly Day);

public sealed record Referring(Site Site, int Number);

public enum Strategy
{
    SingleTable,
    Joined,
    Union,
}

public interface IScoped
{
    int Tenant { get; }

    bool IsDeleted { get; }
}

public class Site : AssignedIdEntity<int>;

public abstract class Thing<TKey> : IScoped
{
    public virtual TKey Id { get; set; }

    public virtual string Name { get; set; }

    public virtual int Rank { get; set; }

    public virtual int Tenant { get; set; } = 1;

    public virtual bool IsDeleted { get; set; }

    public virtual IList<Part<TKey>> Parts { get; set; } = [];

    public virtual ISet<Label> Labels { get; set; } = new HashSet<Label>();

    public virtual IDictionary<string, FieldValue> Fields { get; set; } = new Dictionary<string, FieldValue>();

    public virtual Part<TKey> LastPart { get; set; }
}

public class Plain<TKey> : Thing<TKey>;

public class Special<TKey> : Thing<TKey>
{
    public virtual string Extra { get; set; }
}

public class Part<TKey> : IScoped
{
    public virtual int Id { get; set; }

    public virtual Thing<TKey> Thing { get; set; }

    public virtual int Tenant { get; set; } = 1;

    public virtual bool IsDeleted { get; set; }
}

public class Label : IScoped
{
    public virtual int Id { get; set; }

    public virtual int Tenant { get; set; } = 1;

    public virtual bool IsDeleted { get; set; }
}

public interface IThings<TKey> : IRepository<Thing<TKey>, TKey>
{
    [Fetch("Parts", "Labels", "LastPart")]
    Task<Page<Thing<TKey>>> FindByPartsIdGreaterThanOrderByRankAsync(int id, PageRequest page);

    Task<KeysetPage<Thing<TKey>>> FindAllByOrderByRankDescAsync(KeysetRequest page);

    Task<List<Special<TKey>>> FindSpecialByExtraAndIdInAsync(string extra, TKey[] ids);

    Task<int> CountByLabelsIdAsync(int id);
}

[Repository]
public interface IIntThings : IThings<int>;

[Repository]
public interface ITypedThings : IThings<Typed>;

[Repository]
public interface IPairThings : IThings<Pair>;

[Repository]
public interface INestedThings : IThings<Nested>;

[Repository]
public interface IReferringThings : IThings<Referring>;

public sealed class SiteMap : ClassMap<Site>
{
    public SiteMap() => Id(x => x.Id).GeneratedBy.Assigned();
}

public sealed class LabelMap : ClassMap<Label>
{
    public LabelMap()
    {
        Cache.ReadWrite();
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Tenant);
        Map(x => x.IsDeleted);
    }
}

/// <summary>The same model for each shape of key. The strategy is that of the running test.</summary>
public static class Maps<TKey>
{
    internal static readonly AsyncLocal<Strategy> Chosen = new();

    private static string[] Columns =>
        typeof(TKey).Name switch
        {
            nameof(Pair) => ["Text", "Code"],
            nameof(Nested) => ["Text", "Code", "Day"],
            nameof(Referring) => ["SiteId", "Number"],
            _ => ["Id"],
        };

    private static string[] ForeignColumns => Array.ConvertAll(Columns, column => $"Thing{column}");

    public sealed class ThingMap : ClassMap<Thing<TKey>>
    {
        public ThingMap()
        {
            Table("Thing");
            if (Columns.Length == 1)
            {
                Id(x => x.Id).GeneratedBy.Assigned();
            }
            else
            {
                this.CompositeKey(x => x.Id);
            }

            if (Chosen.Value == Strategy.SingleTable)
            {
                DiscriminateSubClassesOnColumn("Kind", "thing");
            }
            else if (Chosen.Value == Strategy.Union)
            {
                UseUnionSubclassForInheritanceMapping();
            }

            Map(x => x.Name);
            Map(x => x.Rank);
            Map(x => x.Tenant);
            Map(x => x.IsDeleted);
            var foreignKey = Chosen.Value == Strategy.Union ? "none" : "fk_thing";
            HasMany(x => x.Parts)
                .KeyColumns.Add(ForeignColumns)
                .Inverse()
                .Cascade.AllDeleteOrphan()
                .ForeignKeyConstraintName(foreignKey);
            HasManyToMany(x => x.Labels)
                .Table("ThingLabel")
                .ParentKeyColumns.Add(ForeignColumns)
                .ChildKeyColumn("LabelId")
                .ForeignKeyConstraintNames(foreignKey, "fk_label");
            this.ExtensionFields(x => x.Fields);
            this.Searchable(x => x.Name);
            this.ReferencesLatest(x => x.LastPart, parent: part => part.Thing, orderBy: part => part.Id);
        }
    }

    public sealed class PlainMap : SubclassMap<Plain<TKey>>
    {
        public PlainMap()
        {
            Table("Plain");
            DiscriminatorValue("plain");
            Array.ForEach(Columns, KeyColumn);
        }
    }

    public sealed class SpecialMap : SubclassMap<Special<TKey>>
    {
        public SpecialMap()
        {
            Table("Special");
            DiscriminatorValue("special");
            Array.ForEach(Columns, KeyColumn);
            Map(x => x.Extra);
        }
    }

    public sealed class PartMap : ClassMap<Part<TKey>>
    {
        public PartMap()
        {
            Table("Part");
            Id(x => x.Id).GeneratedBy.Assigned();
            References(x => x.Thing)
                .Columns(ForeignColumns)
                .ForeignKey(Chosen.Value == Strategy.Union ? "none" : "fk_thing");
            Map(x => x.Tenant);
            Map(x => x.IsDeleted);
        }
    }
}
