using FluentNHibernate.Mapping;

namespace OrmPatterns.NH.Tests.Upgrading;

/// <summary>What the program had gained when format 2 was written. It must go on working unchanged.</summary>
public sealed class Workshop
{
    public static Repair NewRepair() =>
        new()
        {
            Id = 1,
            Report = new Report("Crème 🏺", Museum.Facts, ["clean", "\"join\""], new() { ["glue"] = 1.5m }),
        };

    public sealed record Report(string Title, Facts Facts, List<string> Steps, Dictionary<string, decimal> Hours);

    public class Repair
    {
        public virtual int Id { get; set; }

        public virtual Report Report { get; set; }
    }

    public sealed class RepairMap : ClassMap<Repair>
    {
        public RepairMap()
        {
            Id(x => x.Id).GeneratedBy.Assigned();
            this.Json(x => x.Report);
            this.JsonIndex(x => x.Report.Title);
        }
    }
}
