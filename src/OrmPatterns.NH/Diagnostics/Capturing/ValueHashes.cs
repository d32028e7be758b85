using System.Globalization;
using OrmPatterns.NH.Diagnostics.Findings;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Diagnostics.Capturing;

/// <summary>Reduces the arguments of a statement to what the analysis needs.</summary>
internal static class ValueHashes
{
    public static Execution Of(NormalizedSql shape, Argument[] arguments)
    {
        var hashes = new int[shape.Slots.Length];
        var limit = (long?)null;
        var next = 0;
        for (var i = 0; i < hashes.Length; i++)
        {
            var slot = shape.Slots[i];
            var value = slot.Literal ?? Find(arguments, slot.Parameter!, ref next);
            hashes[i] = Of(value);
            if (
                slot.Role == SlotRole.Limit
                && long.TryParse(
                    Convert.ToString(value, CultureInfo.InvariantCulture),
                    CultureInfo.InvariantCulture,
                    out var most
                )
            )
            {
                limit = most;
            }
        }

        return new Execution(shape) { Values = hashes, Limit = limit };
    }

    /// <summary>An id is the same whichever width of integer the driver is given.</summary>
    public static int Of(object? value) =>
        value switch
        {
            null or DBNull => 0,
            int or long or short => HashCode.Combine(Convert.ToInt64(value, CultureInfo.InvariantCulture)),
            Array items => items
                .Cast<object?>()
                .Aggregate(items.Length, (hash, item) => HashCode.Combine(hash, Of(item))),
            _ => value.GetHashCode(),
        };

    // A plain question mark is named by its position.
    private static object? Find(Argument[] arguments, string name, ref int next) =>
        Argument.Find(arguments, name, ref next)
        ?? (
            int.TryParse(name, CultureInfo.InvariantCulture, out var place) && place >= 1 && place <= arguments.Length
                ? arguments[place - 1].Value
                : null
        );
}
