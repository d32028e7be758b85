namespace OrmPatterns.NH.Sqlite;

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
    /// <summary>SQLite's own rules for a declared type, in its order.</summary>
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
