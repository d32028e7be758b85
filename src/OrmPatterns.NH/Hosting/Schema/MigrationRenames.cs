using OrmPatterns.NH.Features.ExtensionFields;
using OrmPatterns.NH.Features.FullTextSearch;
using OrmPatterns.NH.Features.Keys;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Hosting.Schema;

/// <summary>Writes the renames of a migration, and carries the new names into the library's own tables and indexes.</summary>
internal sealed class MigrationRenames(MappingModel model, Catalog catalog, ICollection<TableMatch> matches)
{
    /// <summary>The keyword tables whose full-text index is named after their old name, and so is made again.</summary>
    private IEnumerable<TableMatch> KeywordTables =>
        matches.Where(match =>
            match.IsRenamed
            && model.Feature<List<KeywordIndex>>().Exists(index => index.Table == model.SqlName(match.Mapped))
        );

    public IEnumerable<string> Statements() =>
        [
            .. KeywordTables.SelectMany(match => DropKeywordIndex(match.Relation)),
            .. matches.SelectMany(RenamesOf),
            .. matches.SelectMany(OwnRowsOf),
        ];

    /// <summary>To follow the statements that create the missing indexes.</summary>
    public IEnumerable<string> FillKeywordIndexes() =>
        KeywordTables.SelectMany(match =>
            model.FullText.FillSql(model.SqlName(match.Mapped), KeywordIndex.IndexNameOf(match.Mapped.Name))
        );

    public IEnumerable<string> DropKeywordIndex(CatalogRelation table) =>
        model.FullText.DropSql(
            (table.IsInDefaultSchema ? "" : $"{Catalog.Quote(table.Schema)}.") + KeywordIndex.IndexNameOf(table.Name)
        );

    private static string Literal(string text) => $"'{text.Replace("'", "''", StringComparison.Ordinal)}'";

    private IEnumerable<string> RenamesOf(TableMatch match)
    {
        foreach (var column in match.RenamedColumns)
        {
            yield return $"alter table {match.Relation.SqlName} rename column {Catalog.Quote(match.Columns[column].Name)} to {column.GetQuotedName(model.Dialect)}";
        }

        if (match.IsRenamed)
        {
            var hasSchemas = catalog.CreateSchemaSql("any") is not null;
            yield return $"alter table {match.Relation.SqlName} rename to {(hasSchemas ? match.Mapped.GetQuotedName(model.Dialect) : model.SqlName(match.Mapped))}";
        }
    }

    private IEnumerable<string> OwnRowsOf(TableMatch match)
    {
        if (match.IsRenamed && OwnTable(FieldStore.TableName) is { } fields)
        {
            yield return Replace(fields, "entity", match.Relation.Name, match.Mapped.Name);
        }

        if (OwnTable(Counter.TableName) is not { } counters)
        {
            yield break;
        }

        // A counter is named after the id or the scoped number that it serves, and each of those is in a key.
        var keyColumns = model
            .UniqueKeysOf(match.Mapped)
            .SelectMany(key => key.Columns)
            .Union(match.Mapped.PrimaryKey?.Columns ?? []);
        foreach (
            var column in keyColumns.Where(column =>
                match.Columns.ContainsKey(column) && (match.IsRenamed || match.RenamedColumns.Contains(column))
            )
        )
        {
            yield return Replace(
                counters,
                "name",
                $"{match.Relation.Name}.{match.Columns[column].Name}",
                $"{match.Mapped.Name}.{column.Name}"
            );
        }
    }

    private static string Replace(string table, string column, string from, string to) =>
        $"update {table} set {column} = {Literal(to)} where lower({column}) = lower({Literal(from)})";

    private string? OwnTable(string name) =>
        matches.FirstOrDefault(match => match.Mapped.Name == name)?.Relation.SqlName;
}
