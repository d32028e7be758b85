using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>A GIN index on the words as they are. It needs no extension, and no parser or dictionary has a say.</summary>
internal sealed class PostgreSqlFullText : FullText
{
    // A tsvector holds a megabyte, and one that is made of more is silently wrong.
    public override int? MaxBytes => 900_000;

    public override IEnumerable<string> CreateSql(string table, string index) =>
        [$"create index {index} on {table} using gin ({Vector("words")})"];

    public override IEnumerable<string> DropSql(string index) => [$"drop index if exists {index}"];

    public override string MatchSql(string index, string parameter) =>
        $"{Vector("d_.words")} @@ cast({parameter} as tsquery)";

    public override string Query(IEnumerable<string> words) =>
        $"({string.Join(" & ", words.Select(word => $"'{word}':*"))}) | '{TooLong}'";

    public override string EachWordSql(string parameter) => $"unnest(string_to_array({parameter}, ' ')) q_(value)";

    public override string ContainsSql(string text, string part) => $"strpos({text}, {part}) > 0";

    private static string Vector(string words) => $"array_to_tsvector(string_to_array({words}, ' '))";
}
