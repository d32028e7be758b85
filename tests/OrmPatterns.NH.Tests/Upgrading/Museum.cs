using FluentNHibernate.Mapping;
using NHibernate.Type;

namespace OrmPatterns.NH.Tests.Upgrading;

// A user's program as it stood when the stored databases were written. It must go on working unchanged.
public enum Sense
{
    Sight,
    Sound,
    Touch,
}

public readonly record struct ExhibitId(long Value);

/// <summary>A member of every value type.</summary>
public sealed record Facts
{
    public bool? Flag { get; init; }

    public byte? Unsigned8 { get; init; }

    public sbyte? Signed8 { get; init; }

    public short? Signed16 { get; init; }

    public ushort? Unsigned16 { get; init; }

    public int? Signed32 { get; init; }

    public uint? Unsigned32 { get; init; }

    public long? Signed64 { get; init; }

    public ulong? Unsigned64 { get; init; }

    public float? Narrow { get; init; }

    public double? Wide { get; init; }

    public decimal? Amount { get; init; }

    public char? Letter { get; init; }

    public Guid? Token { get; init; }

    public DateTime? Clock { get; init; }

    public DateTime? Utc { get; init; }

    public DateTimeOffset? Instant { get; init; }

    public DateOnly? Day { get; init; }

    public TimeOnly? Time { get; init; }

    public TimeSpan? Span { get; init; }

    public Sense? Named { get; init; }

    public Sense? Numbered { get; init; }

    public Uri? Link { get; init; }
}

public class Exhibit
{
    public virtual ExhibitId Id { get; set; }

    public virtual string Code { get; set; }

    public virtual string Room { get; set; }

    public virtual int Number { get; set; }

    public virtual string Title { get; set; }

    public virtual byte[]? Picture { get; set; }

    public virtual Facts? Facts { get; set; }

    public virtual ISet<Sense> Senses { get; set; } = new HashSet<Sense>();

    public virtual IDictionary<string, FieldValue> Fields { get; set; } = new Dictionary<string, FieldValue>();

    public virtual IList<Remark> Remarks { get; set; } = [];
}

public class Remark
{
    public virtual int Id { get; set; }

    public virtual object Owner { get; set; }
}

public class Caption
{
    public virtual int Id { get; set; }

    public virtual Exhibit Exhibit { get; set; }

    public virtual string Text { get; set; }

    public virtual DateTimeOffset ValidFrom { get; set; }

    public virtual DateTimeOffset? ValidTo { get; set; }
}

public sealed class ExhibitMap : ClassMap<Exhibit>
{
    public ExhibitMap()
    {
        this.TypedId(x => x.Id).GeneratedBy.Counter();
        this.PublicId(x => x.Code);
        Map(x => x.Room);
        this.ScopedSequence(x => x.Number, scope: x => x.Room, blockSize: 10);
        Map(x => x.Title);
        Map(x => x.Picture);
        this.EnumSet(x => x.Senses);
        this.ExtensionFields(x => x.Fields, scope: x => x.Room);
        this.Searchable(x => x.Title, weight: 3);
        this.Searchable(x => x.Room);
        this.HasManyOwned(x => x.Remarks, mappedBy: remark => remark.Owner, kind: "exhibit").Cascade.AllDeleteOrphan();
        Component(
            x => x.Facts,
            facts =>
            {
                facts.Map(x => x.Flag);
                facts.Map(x => x.Unsigned8);
                facts.Map(x => x.Signed8);
                facts.Map(x => x.Signed16);
                facts.Map(x => x.Unsigned16);
                facts.Map(x => x.Signed32);
                facts.Map(x => x.Unsigned32);
                facts.Map(x => x.Signed64);
                facts.Map(x => x.Unsigned64);
                facts.Map(x => x.Narrow);
                facts.Map(x => x.Wide);
                facts.Map(x => x.Amount);
                facts.Map(x => x.Letter);
                facts.Map(x => x.Token);
                facts.Map(x => x.Clock);
                facts.Map(x => x.Utc).CustomType<UtcDateTimeType>();
                facts.Map(x => x.Instant);
                facts.Map(x => x.Day);
                facts.Map(x => x.Time);
                facts.Map(x => x.Span);
                facts.Map(x => x.Named);
                facts.Map(x => x.Numbered).CustomType<Sense>();
                facts.Map(x => x.Link);
            }
        );
    }
}

public sealed class RemarkMap : ClassMap<Remark>
{
    public RemarkMap()
    {
        Id(x => x.Id);
        this.ReferencesOwner(x => x.Owner, kindColumn: "OwnerKind", idColumn: "OwnerId");
    }
}

public sealed class CaptionMap : ClassMap<Caption>
{
    public CaptionMap()
    {
        Id(x => x.Id);
        References(x => x.Exhibit, "ExhibitId").Not.Nullable();
        Map(x => x.Text);
        Map(x => x.ValidFrom);
        Map(x => x.ValidTo);
        this.CurrentVersion(of: x => x.Exhibit, validFrom: x => x.ValidFrom, validTo: x => x.ValidTo);
    }
}

public static class Museum
{
    public static Facts Facts { get; } =
        new()
        {
            Flag = true,
            Unsigned8 = 255,
            Signed8 = -128,
            Signed16 = short.MinValue,
            Unsigned16 = ushort.MaxValue,
            Signed32 = int.MinValue,
            Unsigned32 = uint.MaxValue,
            Signed64 = long.MinValue,
            Unsigned64 = long.MaxValue,
            Narrow = 0.1f,
            Wide = Math.PI,
            Amount = -1234567890.12345m,
            Letter = 'ß',
            Token = new Guid("0189f7e2-3c4d-7e5f-8a6b-7c8d9e0f1a2b"),
            Clock = new DateTime(2024, 3, 31, 2, 30, 0, 123, 456),
            Utc = new DateTime(1969, 12, 31, 23, 59, 59, DateTimeKind.Utc),
            Instant = new DateTimeOffset(2024, 10, 27, 2, 30, 0, 500, TimeSpan.FromHours(5.5)),
            Day = new DateOnly(2024, 2, 29),
            Time = new TimeOnly(23, 59, 58, 7),
            Span = new TimeSpan(-3, -4, -5, -6, -7),
            Named = Sense.Sound,
            Numbered = Sense.Touch,
            Link = new Uri("https://example.org/a?b=c"),
        };

    public static Dictionary<string, FieldValue> Fields =>
        new()
        {
            ["maker"] = "unknown",
            ["weight"] = 12.5m,
            ["lent"] = true,
            ["found"] = new DateOnly(1901, 5, 17),
        };

    public static async Task FillAsync(Work work)
    {
        foreach (var (name, value) in Fields)
        {
            await work
                .Unit.ExtensionFields<Exhibit>()
                .DefineAsync(name, value.Type, scope: name == "lent" ? "east" : null);
        }

        Exhibit bowl = new()
        {
            Room = "east",
            Title = "Crème bowl 🏺",
            Picture = [0, 255, 39],
            Facts = Facts,
            Senses = { Sense.Sight, Sense.Touch },
            Fields = Fields,
        };
        bowl.Remarks.Add(new Remark { Owner = bowl });
        foreach (
            var exhibit in (Exhibit[])
                [bowl, new() { Room = "east", Title = "Straße sign" }, new() { Room = "bowl room", Title = "Zither" }]
        )
        {
            await work.Of<Exhibit, ExhibitId>().AddAsync(exhibit);
        }

        await work.Unit.SupersedeAsync(new Caption { Exhibit = bowl, Text = "first" });
        await work.Unit.SupersedeAsync(new Caption { Exhibit = bowl, Text = "second" });
    }
}
