using System.Text.Json;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.PostgreSql;

internal sealed class PostgreSqlJson : JsonSyntax
{
    public override string ColumnType => "jsonb";

    public override string Document(string stored) => $"cast({stored} as jsonb)";

    public override string Member(string owner, string name, string? fallback)
    {
        if (fallback is null)
        {
            return $"({owner} -> {Literal(name)})";
        }

        // Of two objects that are joined, the right one wins.
        var defaults = Literal($"{{{JsonSerializer.Serialize(name)}:{fallback}}}");
        return $"((cast({defaults} as jsonb) || {owner}) -> {Literal(name)})";
    }

    public override string Entry(string owner, string key) => $"({owner} -> cast({key} as text))";

    public override string Scalar(string json) => $"({json} #>> '{{}}')";

    // PostgreSQL would round a seventh digit, which the driver cuts off a parameter.
    public override string Time(string text) => $@"regexp_replace({text}, '(\.[0-9]{{6}})[0-9]+', '\1')";

    public override string ScalarOfItem(string item) => Scalar(item);

    public override string Items(string json, string alias, bool isDictionary) =>
        isDictionary
            ? $"jsonb_each({json}) {alias}"
            : $"jsonb_array_elements({json}) with ordinality {alias} (value, key)";
}
