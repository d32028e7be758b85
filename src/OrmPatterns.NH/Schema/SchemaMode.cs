namespace OrmPatterns.NH;

/// <summary>What start-up does about the database's schema.</summary>
public enum SchemaMode
{
    /// <summary>Nothing.</summary>
    None,

    /// <summary>Stops if a mapped table, column or sequence is missing, or a column cannot hold its member.</summary>
    Validate,

    /// <summary>Adds what is missing, never drops or alters what is there, and then validates.</summary>
    Create,
}
