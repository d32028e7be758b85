using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Sqlite;

internal sealed class SqliteJson : JsonSyntax
{
    public override string ColumnType => "TEXT";

    public override string Document(string stored) => stored;

    // A path has no way to escape these characters.
    public override string? Member(string owner, string name, string? fallback)
    {
        if (name.AsSpan().ContainsAny('"', '\\'))
        {
            return null;
        }

        var path = Literal($"$.\"{name}\"");
        return fallback is null
            ? $"({owner} -> {path})"
            : $"(json_insert({owner}, {path}, json({Literal(fallback)})) -> {path})";
    }

    public override string Entry(string owner, string key) =>
        $"(select entry_.value from json_each({owner}) entry_ where entry_.key = {key})";

    public override string EntryAsJson(string owner, string key) =>
        $"(select {ItemAsJson("entry_.value", "entry_.type")} from json_each({owner}) entry_ where entry_.key = {key})";

    public override string ItemAsJson(string value, string type) =>
        $"case {type} when 'text' then json_quote({value}) when 'true' then 'true' when 'false' then 'false' else {value} end";

    public override string Scalar(string json) => $"({json} ->> '$')";

    public override string ScalarOfItem(string item) => item;

    public override string Items(string json, string alias, bool isDictionary) => $"json_each({json}) {alias}";
}
