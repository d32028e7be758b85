namespace OrmPatterns.NH;

/// <summary>What start-up does about the database's schema.</summary>
public enum SchemaMode
{
    /// <summary>Nothing.</summary>
    None,

    /// <summary>Stops if the database lacks or contradicts something that the maps declare, and logs lesser differences.</summary>
    Validate,

    /// <summary>Adds what is missing, and never drops or alters what is there. It stops if a column cannot hold its member, and logs other differences.</summary>
    Create,
}
