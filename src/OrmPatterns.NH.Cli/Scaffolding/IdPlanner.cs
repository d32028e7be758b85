using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Cli.Scaffolding;

/// <summary>Plans the table and the id of an entity.</summary>
internal sealed class IdPlanner(
    SqlNames names,
    Dictionary<SourceTable, EntityPlan> entities,
    NameScope types,
    List<string> notes
)
{
    private static readonly string[] RecordMembers =
    [
        "Equals",
        "GetHashCode",
        "GetType",
        "ToString",
        "Deconstruct",
        "Clone",
        "EqualityContract",
        "PrintMembers",
        "Finalize",
        "MemberwiseClone",
        "ReferenceEquals",
    ];

    public void Add(EntityPlan entity)
    {
        var table = entity.Table;
        if (table.Key.Length == 0)
        {
            AddRowNumber(entity);
            return;
        }

        if (!table.Relation.IsInDefaultSchema)
        {
            entity.Mapping.Add($"Schema({names.Of(table.Relation.Schema)})");
        }

        entity.Mapping.Add($"Table({names.Of(table.Relation.Name)})");
        if (entity.SharedKey is { } shared)
        {
            AddSharedKey(entity, shared);
        }
        else if (table.Key is [var only])
        {
            AddSimpleKey(entity, only);
        }
        else
        {
            AddCompositeKey(entity);
        }
    }

    /// <summary>Any column that looks like a key could repeat one day, and equal ids would then merge different rows.</summary>
    private void AddRowNumber(EntityPlan entity)
    {
        var table = entity.Table;
        var number = new NameScope(table.Stored.Columns.Select(column => column.Name)).Take("row_no");
        var source = table.Relation.IsInDefaultSchema ? Catalog.Quote(table.Relation.Name) : table.Relation.SqlName;
        var id = entity.Members.Take("RowNumber");
        entity.IdType = "long";
        entity.Properties.Add(new PropertyPlan("long", id, HasPublicSetter: false));
        entity.Mapping.Add(
            $"Subselect({Identifiers.Literal($"select row_number() over () as {number}, source.* from {source} source")})"
        );
        entity.Mapping.Add("ReadOnly()");
        entity.Mapping.Add($"Id(x => x.{id}, {names.Of(number)}).GeneratedBy.Assigned()");
        notes.Add(
            $"{table.DisplayName} has no key that can be an id, so {entity.Name} is read-only and numbers its rows. If some columns identify a row, map them as its id, which is faster."
        );
    }

    private void AddSharedKey(EntityPlan entity, SourceForeignKey key)
    {
        var parent = entities[key.Target];
        entity.IdType = parent.IdType;
        if (entity.Base is not null)
        {
            // No member of a base class can have the name of this class either.
            entity.Members.Take(entity.Name);
            entity.Mapping.AddRange(key.Columns.Select(column => $"KeyColumn({names.Of(column.Name)})"));
            return;
        }

        var id = entity.Members.Take("Id", "Key");
        var reference = entity.Members.Take(parent.Name, "Owner");
        entity.Properties.Add(
            new PropertyPlan(
                entity.IdType,
                id,
                key.Columns is [{ IsReferenceType: false }] ? null : "null!",
                HasPublicSetter: false
            )
        );
        entity.Properties.Add(new PropertyPlan(parent.Name, reference, "null!"));
        entity.Mapping.Add($"this.DerivedKey(x => x.{id}, from: x => x.{reference}, {names.Of(key.Columns)})");
    }

    private void AddSimpleKey(EntityPlan entity, SourceColumn column)
    {
        var pascal = Identifiers.Pascal(column.Name, "Column");
        var isOwnId =
            pascal == $"{entity.Name}Id" || pascal == $"{Identifiers.Pascal(entity.Table.Relation.Name, "Table")}Id";
        var id = entity.Members.Take(isOwnId ? "Id" : pascal, "Id", "Key");
        var generator = column switch
        {
            { Stored.IsIdentity: true, Type: "short" or "int" or "long" }
                when !entity.Table.ForeignKeys.Exists(key => key.Columns.Contains(column)) => "Identity()",
            { Stored.HasDefault: true, Type: "Guid" } => "GuidVersion7()",
            _ => "Assigned()",
        };
        entity.IdType = column.Type;
        entity.Properties.Add(
            new PropertyPlan(
                column.Type,
                id,
                column.IsReferenceType ? "null!" : null,
                HasPublicSetter: generator == "Assigned()"
            )
        );
        entity.Mapping.Add(
            $"Id(x => x.{id}{names.ArgumentFor(column, id)}).GeneratedBy.{generator}{(column is { Type: "string", Limits.Length: { } length } ? FormattableString.Invariant($".Length({length})") : "")}"
        );
    }

    private void AddCompositeKey(EntityPlan entity)
    {
        entity.IdType = types.Take($"{entity.Name}Key", $"{entity.Name}Id");
        var scope = new NameScope([entity.IdType, .. RecordMembers]);
        var parts = entity
            .Table.Key.Select(column => (Column: column, Name: scope.Take(Identifiers.Pascal(column.Name, "Column"))))
            .ToList();
        entity.KeyRecord =
            $"public sealed record {entity.IdType}({string.Join(", ", parts.Select(part => $"{part.Column.Type} {part.Name}"))});";

        foreach (var (column, _) in parts.Where(part => part.Column.Stored.IsIdentity))
        {
            notes.Add(
                $"The database numbers {entity.Table.DisplayName}.{column.Name}, but your code assigns all parts of a composite id. If that column alone identifies a row, map it as the id."
            );
        }

        var id = entity.Members.Take("Id", "Key");
        var renamed = string.Concat(
            parts
                .Where(part => !names.IsDefault(part.Column, part.Name))
                .Select(part => $".Column(k => k.{part.Name}, {names.Of(part.Column.Name)})")
        );
        entity.Properties.Add(new PropertyPlan(entity.IdType, id, "null!"));
        entity.Mapping.Add($"this.CompositeKey(x => x.{id}{(renamed.Length == 0 ? "" : $", key => key{renamed}")})");
    }
}
