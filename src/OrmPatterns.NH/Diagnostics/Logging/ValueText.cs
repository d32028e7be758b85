using System.Globalization;

namespace OrmPatterns.NH.Diagnostics.Logging;

/// <summary>A parameter's value for a person, where the host has opted in.</summary>
internal static class ValueText
{
    private const int MaxItems = 100;

    public static string? Of(object? value) =>
        value switch
        {
            null or DBNull => null,
            byte[] bytes =>
                $"0x{Convert.ToHexString(bytes, 0, Math.Min(bytes.Length, MaxItems))}{(bytes.Length > MaxItems ? "…" : "")}",
            Array items =>
                $"[{string.Join(", ", items.Cast<object?>().Take(MaxItems).Select(Of))}{(items.Length > MaxItems ? ", …" : "")}]",
            DateTime or DateTimeOffset or DateOnly or TimeOnly => ((IFormattable)value).ToString(
                "O",
                CultureInfo.InvariantCulture
            ),
            _ => Convert.ToString(value, CultureInfo.InvariantCulture),
        };
}
