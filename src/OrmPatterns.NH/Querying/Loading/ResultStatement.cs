using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>A list in each result, which a further statement reads for all results at once.</summary>
/// <param name="Statement">Reads the elements.</param>
/// <param name="OwnerSlots">Where a result has the values that its list depends on.</param>
/// <param name="ElementSlots">Where an element has the same.</param>
/// <param name="OwnerKeys">Is given those values of all results.</param>
internal sealed record NestedList(ResultStatement Statement, int[] OwnerSlots, int[] ElementSlots, QueryValue OwnerKeys)
{
    /// <summary>Whether the statement reads only elements whose text key the database takes for that of an owner.</summary>
    public bool IsRestrictedByText { get; init; }
}

/// <summary>A statement with all that follows it. In a row, the lists stand after the slots.</summary>
internal sealed class ResultStatement(
    RowReader reader,
    List<NestedList> lists,
    List<(int Slot, FetchTree Plan)> fetches
)
{
    public RowReader Reader { get; } = reader;

    public List<NestedList> Lists { get; } = lists;

    /// <summary>The entities of which the statement has not loaded all that was asked for.</summary>
    public List<(int Slot, FetchTree Plan)> Fetches { get; } = fetches;

    public int Width => Reader.Layout.Slots.Count + Lists.Count;

    public IEnumerable<string> Sql =>
        Lists.SelectMany(list => list.Statement.Sql).Prepend(Reader.Command.Statement.Sql);

    /// <summary>Gives each row the rows of one of its lists.</summary>
    public void Distribute(int list, List<object?[]> owners, List<object?[]> elements)
    {
        var (_, ownerSlots, elementSlots, _) = Lists[list];
        var types = Array.ConvertAll(ownerSlots, slot => Reader.Layout.Slots[slot].Type);
        var byKey = elements.ToLookup(row => KeyOf(row, elementSlots), new KeyComparer(types, foldsText: false));
        var ownerKeys = owners.ConvertAll(row => KeyOf(row, ownerSlots));

        // A column that ignores case or trailing spaces matches keys that differ in .NET. The sign of that is an
        // element whose key no owner has, and the keys are then compared loosely.
        var claimed = ownerKeys.ToHashSet(new KeyComparer(types, foldsText: false));
        if (
            Array.Exists(types, type => type.ReturnedClass == typeof(string))
            && !byKey.All(group => claimed.Contains(group.Key))
        )
        {
            var folded = new KeyComparer(types, foldsText: true);
            var owned = claimed.ToLookup(key => key, folded);
            byKey = elements.ToLookup(
                row => OwnerOf(KeyOf(row, elementSlots), owned),
                new KeyComparer(types, foldsText: false)
            );
        }

        foreach (var (owner, key) in owners.Zip(ownerKeys))
        {
            owner[Reader.Layout.Slots.Count + list] = byKey[key];
        }

        object?[] OwnerOf(object?[] key, ILookup<object?[], object?[]> owned) =>
            claimed.Contains(key) || !Lists[list].IsRestrictedByText ? key : owned[key].FirstOrDefault() ?? key;
    }

    public static object?[] KeyOf(object?[] row, int[] slots) => Array.ConvertAll(slots, slot => row[slot]);

    private sealed class KeyComparer(IType[] types, bool foldsText) : IEqualityComparer<object?[]>
    {
        public bool Equals(object?[]? x, object?[]? y)
        {
            for (var i = 0; i < types.Length; i++)
            {
                var isSame = x![i] is null || y![i] is null ? x[i] == y![i] : types[i].IsEqual(Fold(x[i]), Fold(y[i]));
                if (!isSame)
                {
                    return false;
                }
            }

            return true;
        }

        public int GetHashCode(object?[] key)
        {
            var hash = default(HashCode);
            for (var i = 0; i < types.Length; i++)
            {
                hash.Add(key[i] is null ? 0 : types[i].GetHashCode(Fold(key[i])));
            }

            return hash.ToHashCode();
        }

        private object? Fold(object? part) =>
            foldsText && part is string text ? text.TrimEnd().ToUpperInvariant() : part;
    }
}
