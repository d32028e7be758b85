using FluentNHibernate.Mapping;
using NHibernate.Type;

namespace OrmPatterns.NH.Tests.Values;

public enum Colour
{
    Red,
    Green,
}

public sealed record Period
{
    public TimeOnly? Opens { get; init; }

    public DateTimeOffset? Since { get; init; }
}

/// <summary>A member of every usual type.</summary>
public class Specimen
{
    public virtual int Id { get; set; }

    public virtual bool? Flag { get; set; }

    public virtual byte? Unsigned8 { get; set; }

    public virtual sbyte? Signed8 { get; set; }

    public virtual short? Signed16 { get; set; }

    public virtual ushort? Unsigned16 { get; set; }

    public virtual int? Signed32 { get; set; }

    public virtual uint? Unsigned32 { get; set; }

    public virtual long? Signed64 { get; set; }

    public virtual ulong? Unsigned64 { get; set; }

    public virtual float? Narrow { get; set; }

    public virtual double? Wide { get; set; }

    public virtual decimal? Amount { get; set; }

    public virtual decimal? Money { get; set; }

    public virtual char? Letter { get; set; }

    public virtual string Text { get; set; }

    public virtual string Code { get; set; }

    public virtual byte[] Bytes { get; set; }

    public virtual Guid? Token { get; set; }

    public virtual DateTime? Clock { get; set; }

    public virtual DateTime? Utc { get; set; }

    public virtual DateTimeOffset? Instant { get; set; }

    public virtual DateOnly? Day { get; set; }

    public virtual TimeOnly? Time { get; set; }

    public virtual TimeSpan? Span { get; set; }

    public virtual TimeSpan? SinceMidnight { get; set; }

    public virtual Colour? Colour { get; set; }

    public virtual Colour? Numbered { get; set; }

    public virtual Uri Link { get; set; }

    public virtual Period Period { get; set; }

    public virtual IList<TimeOnly> Alarms { get; set; } = [];
}

public sealed class SpecimenMap : ClassMap<Specimen>
{
    public SpecimenMap()
    {
        Id(x => x.Id);
        Map(x => x.Flag);
        Map(x => x.Unsigned8);
        Map(x => x.Signed8);
        Map(x => x.Signed16);
        Map(x => x.Unsigned16);
        Map(x => x.Signed32);
        Map(x => x.Unsigned32);
        Map(x => x.Signed64);
        Map(x => x.Unsigned64);
        Map(x => x.Narrow);
        Map(x => x.Wide);
        Map(x => x.Amount);
        Map(x => x.Money).Precision(6).Scale(2);
        Map(x => x.Letter);
        Map(x => x.Text);
        Map(x => x.Code).Length(3);
        Map(x => x.Bytes);
        Map(x => x.Token);
        Map(x => x.Clock);
        Map(x => x.Utc).CustomType<UtcDateTimeType>();
        Map(x => x.Instant);
        Map(x => x.Day);
        Map(x => x.Time);
        Map(x => x.Span);
        Map(x => x.SinceMidnight).CustomType<TimeAsTimeSpanType>();
        Map(x => x.Colour);
        Map(x => x.Numbered).CustomType<Colour>();
        Map(x => x.Link);
        Component(
            x => x.Period,
            period =>
            {
                period.Map(x => x.Opens);
                period.Map(x => x.Since);
            }
        );
        HasMany(x => x.Alarms).Table("Alarm").Element("At");
    }
}

public abstract class SpecimenFixture(Engine engine) : DatabaseFixture(engine)
{
    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapping<SpecimenMap>();

    protected async Task<Specimen> RoundTrip(Specimen specimen)
    {
        await Save(specimen);
        return await Read(work => work.Of<Specimen>().FindByIdAsync(specimen.Id));
    }

    protected Task<List<T>> Query<T>(Func<IQueryable<Specimen>, IQueryable<T>> query) =>
        Read(work => NHibernate.Linq.LinqExtensionMethods.ToListAsync(query(work.Of<Specimen>().Query())));
}
