namespace OrmPatterns.NH.Cli.Scaffolding;

/// <summary>A property of an entity, as its declaration needs it.</summary>
internal sealed record PropertyPlan(string Type, string Name, string? Initializer = null, bool HasPublicSetter = true);

/// <summary>What is written for one table: the members of its class, and the statements of its map.</summary>
internal sealed class EntityPlan(SourceTable table, string name)
{
    public SourceTable Table { get; } = table;

    public string Name { get; } = name;

    public string MapName { get; init; } = "";

    public string RepositoryName { get; init; } = "";

    /// <summary>The foreign key that is also the primary key, if there is one.</summary>
    public SourceForeignKey? SharedKey { get; set; }

    /// <summary>Set for a joined subclass.</summary>
    public EntityPlan? Base { get; set; }

    public EntityPlan Root => Base?.Root ?? this;

    public string IdType { get; set; } = "";

    /// <summary>The declaration of the record for a composite id.</summary>
    public string? KeyRecord { get; set; }

    public List<PropertyPlan> Properties { get; } = [];

    public List<string> Mapping { get; } = [];

    /// <summary>The property of each column that has one of its own.</summary>
    public Dictionary<SourceColumn, string> PropertyNames { get; } = [];

    /// <summary>The names of the members. A hierarchy shares them, so that no member hides another.</summary>
    public NameScope Members =>
        Base?.Members
        ?? (
            field ??= new NameScope([
                Name,
                "Equals",
                "GetHashCode",
                "GetType",
                "ToString",
                "Finalize",
                "MemberwiseClone",
                "ReferenceEquals",
            ])
        );
}
