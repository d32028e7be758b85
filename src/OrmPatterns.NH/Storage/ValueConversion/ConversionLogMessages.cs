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
}
