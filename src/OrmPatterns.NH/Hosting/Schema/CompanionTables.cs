using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Hosting.Schema;

/// <summary>The tables for extension fields and keywords, which the library keeps beside an entity's.</summary>
internal static class CompanionTables
{
    private const string KeyPrefix = "owner_";
    private const string FieldSuffix = "_field";
    private const string SearchSuffix = "_search";

    /// <summary>The table that one of this name would be the companion of, or null.</summary>
    public static string? OwnerOf(string table)
    {
        var suffix = Array.Find([FieldSuffix, SearchSuffix], end =>
            table.EndsWith(end, StringComparison.OrdinalIgnoreCase)
        );
        return suffix is null ? null : table[..^suffix.Length];
    }

    /// <summary>The column of the owner's key that one of this name would copy, or null.</summary>
    public static string? OwnerColumnOf(string column) =>
        column.StartsWith(KeyPrefix, StringComparison.Ordinal) ? column[KeyPrefix.Length..] : null;

    public static string KeyColumnFor(string ownerColumn) => KeyPrefix + ownerColumn;

    /// <summary>Goes by the columns, since an application's own table may have such a name.</summary>
    public static bool IsCompanion(CatalogTable table) =>
        HoldsKeywords(table) || HasColumns(table, "name", "text_value", "number_value", "boolean_value", "date_value");

    public static bool HoldsKeywords(CatalogTable table) => HasColumns(table, "words", "weights", "format_version");

    private static bool HasColumns(CatalogTable table, params string[] names) =>
        table.Columns.Exists(column => OwnerColumnOf(column.Name) is not null)
        && Array.TrueForAll(names, name => table.Columns.Exists(column => column.Name == name));
}
