using System.Text.RegularExpressions;
using NHibernate.Cfg;

namespace OrmPatterns.NH.Mapping;

/// <summary>TrackId becomes track_id, and HTMLPage html_page.</summary>
internal sealed partial class SnakeCaseNames : INamingStrategy
{
    private static readonly INamingStrategy Default = DefaultNamingStrategy.Instance;

    public string TableName(string tableName) => Convert(tableName);

    public string ColumnName(string columnName) => Convert(columnName);

    public string ClassToTableName(string className) => Convert(Names.Short(className));

    public string PropertyToColumnName(string propertyName) => Convert(Default.PropertyToColumnName(propertyName));

    public string PropertyToTableName(string className, string propertyName) =>
        Convert(Default.PropertyToTableName(className, propertyName));

    public string LogicalColumnName(string columnName, string propertyName) =>
        Default.LogicalColumnName(columnName, propertyName);

    private static string Convert(string name) => WordBoundary().Replace(name, "_").ToLowerInvariant();

    [GeneratedRegex(@"(?<=[\p{Ll}\d])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})")]
    private static partial Regex WordBoundary();
}
