namespace OrmPatterns.NH.Cli.Scaffolding;

/// <summary>Plans the properties, references and collections of entities.</summary>
internal sealed class MemberPlanner(SqlNames names, Dictionary<SourceTable, EntityPlan> entities)
{
    private readonly Dictionary<SourceForeignKey, string> _referenceNames = [];

    public void AddColumns(EntityPlan entity)
    {
        var table = entity.Table;
        var written = table.ForeignKeys.Where(key => WritesItsColumns(table, key)).SelectMany(key => key.Columns);
        foreach (var column in table.Columns.Except(table.Key).Except(written))
        {
            var pascal = Identifiers.Pascal(column.Name, "Column");
            var name = entity.Members.Take(
                pascal,
                column.Type == "string" && pascal == entity.Name ? "Name" : $"{pascal}Value"
            );
            var isGenerated = table.Key.Length > 0 && (column.Stored.IsComputed || column.Stored.IsIdentity);
            var isRequired = column.Stored.IsRequired;
            entity.PropertyNames[column] = name;
            entity.Properties.Add(
                new PropertyPlan(
                    isRequired ? column.Type : $"{column.Type}?",
                    name,
                    isRequired && column.IsReferenceType ? "null!" : null,
                    HasPublicSetter: !isGenerated && table.Key.Length > 0
                )
            );
            entity.Mapping.Add(
                $"Map(x => x.{name}{names.ArgumentFor(column, name)}){LimitsOf(column)}{(isGenerated ? GenerationOf(column) + UniqueKeysOf(table, [column]) : ConstraintsOf(table, [column]))}"
            );
        }
    }

    public void AddReferences(EntityPlan entity)
    {
        foreach (var key in ReferencesOf(entity))
        {
            var target = entities[key.Target];
            var name = entity.Members.Take(RoleOf(key), target.Name, $"{RoleOf(key)}{target.Name}");
            var isRequired = key.Columns.All(column => column.Stored.IsRequired);
            var isWritten = WritesItsColumns(entity.Table, key);
            var columns =
                key.Columns.Length == 1 ? $", {names.Of(key.Columns)})" : $").Columns({names.Of(key.Columns)})";
            var referred = key.RefersToId
                ? ""
                : $".PropertyRef({Identifiers.Literal(target.PropertyNames[key.TargetColumns[0]])})";
            _referenceNames[key] = name;
            entity.Properties.Add(
                new PropertyPlan(
                    isRequired ? target.Name : $"{target.Name}?",
                    name,
                    isRequired ? "null!" : null,
                    HasPublicSetter: isWritten
                )
            );
            entity.Mapping.Add(
                $"References(x => x.{name}{columns}{referred}{(isWritten ? ConstraintsOf(entity.Table, key.Columns) : ".ReadOnly()")}"
            );
        }
    }

    /// <summary>Gives each entity that this one refers to a collection of it.</summary>
    public void AddCollectionsOf(EntityPlan child)
    {
        // The row numbers of a table without a key would change under a loaded collection.
        if (child.Table.Key.Length == 0)
        {
            return;
        }

        foreach (var key in ReferencesOf(child).Where(key => key.RefersToId && !IsUnique(child.Table, key.Columns)))
        {
            var parent = entities[key.Target];
            var plural = Identifiers.Plural(child.Name);
            var byRole = $"{plural}By{_referenceNames[key]}";
            var isAmbiguous = parent == child || child.Table.ForeignKeys.Count(other => other.Target == key.Target) > 1;
            var name = parent.Members.Take(isAmbiguous ? byRole : plural, byRole);
            parent.Properties.Add(new PropertyPlan($"IList<{child.Name}>", name, "[]", HasPublicSetter: false));
            parent.Mapping.Add($"HasMany(x => x.{name}){KeyColumns("Key", key)}.Inverse().Cascade.SaveUpdate()");
        }
    }

    public void AddManyToMany(SourceTable link)
    {
        AddSide(link, own: link.ForeignKeys[0], other: link.ForeignKeys[1], isInverse: false);
        AddSide(link, own: link.ForeignKeys[1], other: link.ForeignKeys[0], isInverse: true);
    }

    private static IEnumerable<SourceForeignKey> ReferencesOf(EntityPlan entity) =>
        entity.Table.ForeignKeys.Where(key => key != entity.SharedKey);

    /// <summary>A column has one writer, so a reference only reads if its columns also belong to the id or to another reference.</summary>
    private static bool WritesItsColumns(SourceTable table, SourceForeignKey key) =>
        table.Key.Length > 0
        && !key.Columns.Any(column =>
            column.Stored.IsComputed
            || table.Key.Contains(column)
            || table.ForeignKeys.Exists(other => other != key && other.Columns.Contains(column))
        )
        && key.Columns.DistinctBy(column => column.Stored.IsRequired).Count() == 1;

    private static bool IsUnique(SourceTable table, SourceColumn[] columns) =>
        table.UniqueKeys.Any(key => key.Columns.ToHashSet().SetEquals(columns));

    /// <summary>What a reference is to its entity: "ShipperId" gives "Shipper".</summary>
    private string RoleOf(SourceForeignKey key)
    {
        var target = entities[key.Target].Name;

        // In a key such as (tenant_id, referrer_id), the role is in the column that is not named like its target.
        var telling =
            key.Columns.Length == 1
                ? key.Columns
                :
                [
                    .. key.Columns.Where(
                        (part, i) => !part.Name.Equals(key.TargetColumns[i].Name, StringComparison.OrdinalIgnoreCase)
                    ),
                ];
        if (telling is not [var column])
        {
            return target;
        }

        var name = Identifiers.Pascal(column.Name, "Column");
        var role = name.EndsWith("Id", StringComparison.Ordinal) ? name[..^2] : name;
        return role.Length == 0 ? target : role;
    }

    private static string LimitsOf(SourceColumn column) =>
        column switch
        {
            { Type: "string", Limits.Length: { } length } => FormattableString.Invariant($".Length({length})"),
            { Type: "decimal", Limits: { Precision: { } precision and > 0, Scale: { } scale and >= 0 } } =>
                FormattableString.Invariant($".Precision({precision}).Scale({scale})"),
            _ => "",
        };

    private static string GenerationOf(SourceColumn column) =>
        $".ReadOnly().Generated.{(column.Stored.IsComputed ? "Always" : "Insert")}()";

    private static string ConstraintsOf(SourceTable table, SourceColumn[] columns) =>
        (columns.All(column => column.Stored.IsRequired) ? ".Not.Nullable()" : "") + UniqueKeysOf(table, columns);

    /// <summary>A map cannot put a part of the id into a unique key, so such a key is left to the database.</summary>
    private static string UniqueKeysOf(SourceTable table, SourceColumn[] columns)
    {
        var unique = columns.Length == 1 && IsUnique(table, columns) ? ".Unique()" : "";
        var keys = table
            .UniqueKeys.Where(key =>
                key.Columns.Length > 1 && !key.Columns.Intersect(table.Key).Any() && columns.All(key.Columns.Contains)
            )
            .Select(key =>
                $"ux_{table.Relation.Name}_{string.Join('_', key.Columns.Select(column => column.Name))}".Replace(
                    ',',
                    '_'
                )
            )
            .ToList();
        return unique + (keys.Count == 0 ? "" : $".UniqueKey({Identifiers.Literal(string.Join(',', keys))})");
    }

    private string KeyColumns(string side, SourceForeignKey key) =>
        key.Columns.Length == 1
            ? $".{side}Column({names.Of(key.Columns)})"
            : $".{side}Columns.Add({names.Of(key.Columns)})";

    private void AddSide(SourceTable link, SourceForeignKey own, SourceForeignKey other, bool isInverse)
    {
        var owner = entities[own.Target];
        var element = entities[other.Target];
        var plural = Identifiers.Plural(owner == element ? RoleOf(other) : element.Name);
        var name = owner.Members.Take(plural, $"{plural}By{Identifiers.Pascal(link.Relation.Name, "Table")}");
        var schema = link.Relation.IsInDefaultSchema ? "" : $".Schema({names.Of(link.Relation.Schema)})";
        var mayRepeat = link.Key.Length == 0;
        owner.Properties.Add(
            mayRepeat
                ? new PropertyPlan($"IList<{element.Name}>", name, "[]", HasPublicSetter: false)
                : new PropertyPlan(
                    $"ISet<{element.Name}>",
                    name,
                    $"new HashSet<{element.Name}>()",
                    HasPublicSetter: false
                )
        );
        owner.Mapping.Add(
            $"HasManyToMany(x => x.{name}){schema}.Table({names.Of(link.Relation.Name)}){KeyColumns("ParentKey", own)}{KeyColumns("ChildKey", other)}{(isInverse ? ".Inverse()" : "")}"
        );
    }
}
