using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Cli.Scaffolding;

/// <summary>What a column of SQLite holds. The classes are its storage classes, and each flag holds for all its values.</summary>
internal sealed record ColumnValues(
    string[] Classes,
    long Longest,
    bool FitInt,
    bool FitDouble,
    bool AreBooleans,
    bool AreGuids,
    bool AreDates,
    bool AreTimes
)
{
    // An integer below 100,000,000 is more likely a year or a day than a Unix time.
    private const string Summary = """
        select group_concat(distinct typeof(v)), max(length(v)),
            min(v between -2147483648 and 2147483647),
            min(typeof(v) <> 'integer' or v between -9007199254740992 and 9007199254740992),
            min(typeof(v) = 'integer' or lower(v) in ('0', '1', 'true', 'false', 't', 'f', 'y', 'n')),
            min(iif(typeof(v) = 'blob', length(v) = 16, length(v) between 32 and 38)),
            min(case typeof(v)
                when 'text' then v glob '[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]*' and julianday(substr(v, 1, 10)) is not null
                when 'integer' then v >= 100000000 when 'blob' then 0 else 1 end),
            min(v glob '[0-9][0-9]:[0-9][0-9]*' and v < '24')
        """;

    public static async Task<ColumnValues> ReadAsync(
        SourceDatabase database,
        CatalogRelation table,
        CatalogColumn column
    )
    {
        var row = await database.FirstRowAsync(
            $"{Summary} from (select {Catalog.Quote(column.Name)} as v from {table.SqlName})"
        );
        return new ColumnValues(
            (row[0] as string)?.Split(',') ?? [],
            Longest: row[1] as long? ?? 0,
            FitInt: row[2] is not 0L,
            FitDouble: row[3] is not 0L,
            AreBooleans: row[4] is not 0L,
            AreGuids: row[5] is not 0L,
            AreDates: row[6] is not 0L,
            AreTimes: row[7] is not 0L
        );
    }

    public bool Have(string storageClass) => Classes.Contains(storageClass);

    /// <summary>Whether each value is null or of one of these classes.</summary>
    public bool AreOnly(params string[] classes) => Classes.All(found => found == "null" || classes.Contains(found));
}
