using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>Decides whether a column needs another type. One whose type differs but serves, such as an enum, does not.</summary>
internal static class TypeChanges
{
    private static readonly Dictionary<string, int> DigitsOfIntegers = new()
    {
        ["int2"] = 5,
        ["int4"] = 10,
        ["int8"] = 19,
    };

    public static TypeChange Of(Catalog catalog, MappedColumn mapped, string type, CatalogColumn stored)
    {
        var wanted = CatalogNameOf(type);
        if (!catalog.CanHold(mapped, stored))
        {
            return wanted == "text" && !stored.IsDomain ? TypeChange.Lossless : TypeChange.Lossy;
        }

        var isTooShort = mapped.Kind == ValueKind.Text && mapped.Limits.Length > stored.Limits.Length;
        if (stored.IsDomain)
        {
            // Another type would lack the domain's checks.
            return isTooShort ? TypeChange.Lossy : TypeChange.None;
        }

        if (isTooShort)
        {
            return TypeChange.Lossless;
        }

        if (wanted is "text" or "varchar" && stored.Type is "text" or "varchar")
        {
            return CompareBound(
                wanted == "text" ? null : mapped.Limits.Length ?? stored.Limits.Length,
                stored.Limits.Length
            );
        }

        return PostgreSqlTypes.IsNumber(wanted) && PostgreSqlTypes.IsNumber(stored.Type)
            ? CompareNumbers(wanted, mapped.Limits, stored)
            : TypeChange.None;
    }

    public static string CatalogNameOf(string type) =>
        type.Split('(')[0].Trim().ToLowerInvariant() switch
        {
            "smallint" => "int2",
            "int" or "integer" => "int4",
            "bigint" => "int8",
            "decimal" => "numeric",
            "real" => "float4",
            "double precision" => "float8",
            "character varying" => "varchar",
            var name => name,
        };

    /// <summary>A null bound is no bound.</summary>
    private static TypeChange CompareBound(int? wanted, int? stored)
    {
        if (wanted == stored)
        {
            return TypeChange.None;
        }

        return wanted is null || wanted > stored ? TypeChange.Lossless : TypeChange.Lossy;
    }

    private static TypeChange CompareNumbers(string wanted, ColumnLimits limits, CatalogColumn stored)
    {
        var isStoredInteger = DigitsOfIntegers.TryGetValue(stored.Type, out var storedDigits);
        if (DigitsOfIntegers.TryGetValue(wanted, out var wantedDigits))
        {
            if (stored.Limits.Scale != 0)
            {
                return TypeChange.Lossy;
            }

            return isStoredInteger && wantedDigits > storedDigits ? TypeChange.Lossless : TypeChange.None;
        }

        if (wanted == "numeric" && (isStoredInteger || stored.Type == "numeric"))
        {
            var digits = CompareBound(
                limits.Precision - limits.Scale,
                isStoredInteger ? storedDigits : stored.Limits.Precision - stored.Limits.Scale
            );
            var scale = CompareBound(limits.Scale, stored.Limits.Scale);
            return new[] { digits, scale, isStoredInteger ? TypeChange.Lossless : TypeChange.None }.Max();
        }

        return (wanted, stored.Type) switch
        {
            ("float8", "int2" or "int4" or "float4") or ("float4", "int2") => TypeChange.Lossless,
            _ => isStoredInteger ? TypeChange.Lossy : TypeChange.None,
        };
    }
}
