using System.Globalization;
using OrmPatterns.NH.Diagnostics.Findings;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Diagnostics.Capturing;

/// <summary>Reduces the arguments of a statement to what the analysis needs.</summary>
internal static class ValueHashes
{
    public static Execution Of(NormalizedSql sql, Argument[] arguments)
    {
        var hashes = new int[sql.Slots.Length];
        long? limit = null;
        var next = 0;
        for (var i = 0; i < hashes.Length; i++)
        {
            var slot = sql.Slots[i];
            var value = slot.Literal ?? Find(arguments, slot.Parameter!, ref next);
            hashes[i] = Of(value);
            if (
                slot.Role == SlotRole.Limit
                && long.TryParse(
                    Convert.ToString(value, CultureInfo.InvariantCulture),
                    CultureInfo.InvariantCulture,
                    out var rows
                )
            )
            {
                limit = rows;
            }
        }

        return new Execution(sql) { Values = hashes, Limit = limit };
    }

    /// <summary>
    /// Hashes a value. Integers of all widths hash alike, since an id may reach the driver as any of them.
    /// </summary>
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
    private static object? Find(Argument[] arguments, string name, ref int next)
    {
        if (Argument.Find(arguments, name, ref next) is { } value)
        {
            return value;
        }

        var isPosition = int.TryParse(name, CultureInfo.InvariantCulture, out var position);
        return isPosition && position >= 1 && position <= arguments.Length ? arguments[position - 1].Value : null;
    }
}
