using System.Data.Common;
using FluentNHibernate.Mapping;

namespace OrmPatterns.NH.Benchmarks.Fleet;

/// <summary>A row of 25 columns.</summary>
public class Manifest
{
    public virtual int Id { get; set; }
    public virtual int Count1 { get; set; }
    public virtual int Count2 { get; set; }
    public virtual int Count3 { get; set; }
    public virtual int Count4 { get; set; }
    public virtual int Count5 { get; set; }
    public virtual int Count6 { get; set; }
    public virtual int Count7 { get; set; }
    public virtual int Count8 { get; set; }
    public virtual string Text1 { get; set; }
    public virtual string Text2 { get; set; }
    public virtual string Text3 { get; set; }
    public virtual string Text4 { get; set; }
    public virtual string Text5 { get; set; }
    public virtual string Text6 { get; set; }
    public virtual string Text7 { get; set; }
    public virtual string Text8 { get; set; }
    public virtual decimal Amount1 { get; set; }
    public virtual decimal Amount2 { get; set; }
    public virtual decimal Amount3 { get; set; }
    public virtual decimal Amount4 { get; set; }
    public virtual decimal Amount5 { get; set; }
    public virtual DateTime Time1 { get; set; }
    public virtual DateTime Time2 { get; set; }
    public virtual DateTime Time3 { get; set; }

    public static Manifest Make(int id) =>
        new()
        {
            Id = id,
            Count1 = id + 1,
            Count2 = id + 2,
            Count3 = id + 3,
            Count4 = id + 4,
            Count5 = id + 5,
            Count6 = id + 6,
            Count7 = id + 7,
            Count8 = id + 8,
            Text1 = $"text 1 of {id}",
            Text2 = $"text 2 of {id}",
            Text3 = $"text 3 of {id}",
            Text4 = $"text 4 of {id}",
            Text5 = $"text 5 of {id}",
            Text6 = $"text 6 of {id}",
            Text7 = $"text 7 of {id}",
            Text8 = $"text 8 of {id}",
            Amount1 = (id + 1) / 100m,
            Amount2 = (id + 2) / 100m,
            Amount3 = (id + 3) / 100m,
            Amount4 = (id + 4) / 100m,
            Amount5 = (id + 5) / 100m,
            Time1 = new DateTime(2024, 1, 1).AddMinutes(id),
            Time2 = new DateTime(2024, 1, 2).AddMinutes(id),
            Time3 = new DateTime(2024, 1, 3).AddMinutes(id),
        };

    public static Manifest Read(DbDataReader row, Func<DbDataReader, int, decimal> money) =>
        new()
        {
            Id = row.GetInt32(0),
            Count1 = row.GetInt32(1),
            Count2 = row.GetInt32(2),
            Count3 = row.GetInt32(3),
            Count4 = row.GetInt32(4),
            Count5 = row.GetInt32(5),
            Count6 = row.GetInt32(6),
            Count7 = row.GetInt32(7),
            Count8 = row.GetInt32(8),
            Text1 = row.GetString(9),
            Text2 = row.GetString(10),
            Text3 = row.GetString(11),
            Text4 = row.GetString(12),
            Text5 = row.GetString(13),
            Text6 = row.GetString(14),
            Text7 = row.GetString(15),
            Text8 = row.GetString(16),
            Amount1 = money(row, 17),
            Amount2 = money(row, 18),
            Amount3 = money(row, 19),
            Amount4 = money(row, 20),
            Amount5 = money(row, 21),
            Time1 = row.GetDateTime(22),
            Time2 = row.GetDateTime(23),
            Time3 = row.GetDateTime(24),
        };
}

public sealed record ManifestRow(
    int Id,
    int Count1,
    int Count2,
    int Count3,
    int Count4,
    int Count5,
    int Count6,
    int Count7,
    int Count8,
    string Text1,
    string Text2,
    string Text3,
    string Text4,
    string Text5,
    string Text6,
    string Text7,
    string Text8,
    decimal Amount1,
    decimal Amount2,
    decimal Amount3,
    decimal Amount4,
    decimal Amount5,
    DateTime Time1,
    DateTime Time2,
    DateTime Time3
);

public sealed class ManifestMap : ClassMap<Manifest>
{
    public ManifestMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Map(x => x.Count1);
        Map(x => x.Count2);
        Map(x => x.Count3);
        Map(x => x.Count4);
        Map(x => x.Count5);
        Map(x => x.Count6);
        Map(x => x.Count7);
        Map(x => x.Count8);
        Map(x => x.Text1);
        Map(x => x.Text2);
        Map(x => x.Text3);
        Map(x => x.Text4);
        Map(x => x.Text5);
        Map(x => x.Text6);
        Map(x => x.Text7);
        Map(x => x.Text8);
        Map(x => x.Amount1);
        Map(x => x.Amount2);
        Map(x => x.Amount3);
        Map(x => x.Amount4);
        Map(x => x.Amount5);
        Map(x => x.Time1);
        Map(x => x.Time2);
        Map(x => x.Time3);
    }
}

[Repository]
public interface IManifestRepository : IRepository<Manifest, int>
{
    Task<IReadOnlyList<ManifestRow>> FindRowsByIdGreaterThanAsync(int id);
}
