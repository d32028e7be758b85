namespace Catalogue.Queries.BulkDelete;

public sealed record SettingKey
{
    public string Section { get; init; } = "";

    public string Name { get; init; } = "";
}

public class Setting
{
    public virtual SettingKey Id { get; set; } = null!;

    public virtual string Value { get; set; } = "";

    public virtual SettingNote? Note { get; set; }
}

public class SettingNote
{
    public virtual int Id { get; set; }

    public virtual Setting Setting { get; set; } = null!;

    public virtual string Text { get; set; } = "";
}
