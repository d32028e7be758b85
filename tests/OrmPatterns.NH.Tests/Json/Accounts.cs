using System.Text.Json.Serialization;
using FluentNHibernate.Mapping;

namespace OrmPatterns.NH.Tests.Json;

public enum Tier
{
    Free,
    Paid,
    Staff,
}

public record Device(string Name, int Logins);

public sealed record Phone(string Name, int Logins, string Number) : Device(Name, Logins);

public sealed class Preferences
{
    public string? Theme { get; set; }

    public int PageSize { get; set; } = 20;

    public bool Beta { get; set; }

    public decimal Budget { get; set; }

    public double Zoom { get; set; }

    public Tier Tier { get; set; }

    [JsonConverter(typeof(JsonStringEnumConverter))]
    public Tier Wanted { get; set; }

    [JsonPropertyName("it's.odd")]
    public int? Odd { get; set; }

    public DateTimeOffset? Seen { get; set; }

    public DateOnly Born { get; set; }

    public Guid Token { get; set; }

    public Preferences? Fallback { get; set; }

    public List<Device> Devices { get; set; } = [];
}

public class Member
{
    public virtual int Id { get; set; }

    public virtual int Version { get; set; }

    public virtual Preferences? Preferences { get; set; }

    public virtual List<string> Tags { get; set; } = [];

    public virtual Dictionary<string, int> Scores { get; set; } = [];
}

public sealed class MemberMap : ClassMap<Member>
{
    public MemberMap()
    {
        Cache.ReadWrite();
        Id(x => x.Id).GeneratedBy.Assigned();
        Version(x => x.Version);
        this.Json(x => x.Preferences);
        this.Json(x => x.Tags);
        this.Json(x => x.Scores);
        this.JsonIndex(x => x.Preferences.Theme);
        this.JsonIndex(x => x.Preferences.PageSize);
    }
}

public sealed record MemberView(int Id, string? PreferencesTheme, List<string> Tags);

[Repository]
public interface IMemberRepository : IRepository<Member, int>
{
    Task<List<Member>> FindByPreferencesThemeOrderByPreferencesPageSizeDesc(string theme);

    Task<List<Member>> FindByTagsContaining(string tag);

    Task<List<Member>> FindByTagsIsEmpty();

    Task<List<Member>> FindByPreferencesDevicesName(string name);

    Task<MemberView?> FindViewById(int id);
}
