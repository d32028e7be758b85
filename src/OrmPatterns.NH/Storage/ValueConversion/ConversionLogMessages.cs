using Microsoft.Extensions.Logging;

namespace OrmPatterns.NH.Storage.ValueConversion;

internal static partial class ConversionLogMessages
{
    [LoggerMessage(
        7,
        LogLevel.Warning,
        "The values of {Member} in {Table}.{Column} do not compare rightly in their stored format. Queries convert them, "
            + "which gives the right rows but cannot use an index. Rewrite the column in one sortable format to regain it."
    )]
    public static partial void ColumnNeedsConversion(this ILogger logger, string member, string table, string column);

    [LoggerMessage(
        13,
        LogLevel.Warning,
        "Row-level security may hide all values of {Member} in {Table}.{Column}, so their stored format is unknown. "
            + "New values get the default format. If the column has another, map the member with a user type."
    )]
    public static partial void ColumnFormatUnknown(this ILogger logger, string member, string table, string column);
}
