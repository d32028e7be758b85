using System.Collections;
using System.Globalization;

namespace OrmPatterns.NH.Tests.Linq;

public static class Results
{
    /// <summary>A result as text that is the same for equal results from the database and from memory.</summary>
    public static string Describe(object? value, bool isOrdered = true)
    {
        if (value is IEnumerable sequence and not string)
        {
            var items = sequence.Cast<object?>().Select(item => Describe(item));
            var key = value.GetType().GetProperty("Key") is { } property ? Describe(property.GetValue(value)) : "";
            return $"{key}[{string.Join(", ", isOrdered ? items : items.Order(StringComparer.Ordinal))}]";
        }

        return value switch
        {
            null => "null",
            string text => $"'{text}'",
            decimal number => (number == 0 ? 0 : number).ToString("0.########", CultureInfo.InvariantCulture),
            _ when value.GetType().IsGenericType =>
                $"({string.Join(", ", value.GetType().GetProperties().Select(part => Describe(part.GetValue(value))))})",
            _ => $"{value}",
        };
    }
}
