using System.Collections;
using System.Globalization;

namespace OrmPatterns.NH.Querying;

/// <summary>How a collection decides whether it contains an item.</summary>
internal enum SetEquality
{
    Default,
    IgnoresCase,
    Custom,
}

/// <summary>Reads the comparer of the caller's set.</summary>
internal static class SetComparers
{
    public static SetEquality EqualityOf(object? items)
    {
        if (items is null or Array or IList { IsFixedSize: false })
        {
            return SetEquality.Default;
        }

        // Sets have no common interface that gives their comparer.
        var property = items.GetType().GetProperty("Comparer") ?? items.GetType().GetProperty("KeyComparer");
        if (
            property?.PropertyType is not { GenericTypeArguments: [var element] }
            || property.GetValue(items) is not { } comparer
        )
        {
            return FindsOtherCase(items) ? SetEquality.IgnoresCase : SetEquality.Default;
        }

        if (comparer is StringComparer textComparer)
        {
            return EqualityOf(textComparer);
        }

        var isDefault =
            comparer == DefaultOf(typeof(EqualityComparer<>), element)
            || comparer == DefaultOf(typeof(Comparer<>), element);
        return isDefault ? SetEquality.Default : SetEquality.Custom;
    }

    /// <summary>A culture makes no difference here, just as it makes none in a <see cref="StringComparison"/>.</summary>
    private static SetEquality EqualityOf(StringComparer comparer)
    {
        if (StringComparer.IsWellKnownOrdinalComparer(comparer, out var ignoresCase))
        {
            return ignoresCase ? SetEquality.IgnoresCase : SetEquality.Default;
        }

        if (!StringComparer.IsWellKnownCultureAwareComparer(comparer, out _, out var options))
        {
            return SetEquality.Custom;
        }

        return options switch
        {
            CompareOptions.None => SetEquality.Default,
            CompareOptions.IgnoreCase => SetEquality.IgnoresCase,
            _ => SetEquality.Custom,
        };
    }

    /// <summary>Tries out a collection that hides its comparer, such as a read-only wrapper or the keys of a dictionary.</summary>
    private static bool FindsOtherCase(object items)
    {
        switch (items)
        {
            case ICollection<string> texts:
                return FindsOtherCase(texts, texts.Contains);
            case IDictionary { Keys: IEnumerable<string> keys } dictionary:
                return FindsOtherCase(keys, dictionary.Contains);
            case IEnumerable<IGrouping<string, object>> groups
                when items.GetType().GetMethod("Contains", [typeof(string)]) is { } contains:
                return FindsOtherCase(groups.Select(group => group.Key), key => contains.Invoke(items, [key]) is true);
            default:
                return false;
        }
    }

    private static bool FindsOtherCase(IEnumerable<string?> texts, Func<string, bool> contains)
    {
        if (texts.FirstOrDefault(text => text is not null && OtherCaseOf(text) != text) is not { } sample)
        {
            return false;
        }

        var other = OtherCaseOf(sample);
        return contains(other) && !texts.Any(text => text == other);
    }

    private static string OtherCaseOf(string text)
    {
        var upper = text.ToUpperInvariant();
        return upper == text ? text.ToLowerInvariant() : upper;
    }

    private static object? DefaultOf(Type comparer, Type element) =>
        comparer.MakeGenericType(element).GetProperty("Default")!.GetValue(null);
}
