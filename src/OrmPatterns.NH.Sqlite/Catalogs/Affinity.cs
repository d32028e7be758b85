namespace OrmPatterns.NH.Sqlite;

/// <summary>The storage class that a column prefers. SQLite derives it from the column's declared type.</summary>
internal enum Affinity
{
    Integer,
    Text,
    Blob,
    Real,
    Numeric,
}

internal static class Affinities
{
    /// <summary>Applies SQLite's rules for the affinity of a declared type, in the order in which SQLite applies them.</summary>
    public static Affinity Of(string declared)
    {
        if (Has("INT"))
        {
            return Affinity.Integer;
        }

        if (Has("CHAR") || Has("CLOB") || Has("TEXT"))
        {
            return Affinity.Text;
        }

        if (Has("BLOB") || declared.Length == 0)
        {
            return Affinity.Blob;
        }

        return Has("REAL") || Has("FLOA") || Has("DOUB") ? Affinity.Real : Affinity.Numeric;

        bool Has(string part) => declared.Contains(part, StringComparison.OrdinalIgnoreCase);
    }
}
