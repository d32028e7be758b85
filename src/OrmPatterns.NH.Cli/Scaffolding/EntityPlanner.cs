using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Cli.Scaffolding;

/// <summary>Decides which tables are entities, subclasses and link tables, and names the entities.</summary>
internal sealed class EntityPlanner(SourceDatabase database, List<string> notes, string namespaceName)
{
    // An entity with one of these names would hide a type or namespace that the written code needs.
    private static readonly string[] NeededNames =
    [
        "System",
        "OrmPatterns",
        "FluentNHibernate",
        "NHibernate",
        "DateTime",
        "DateTimeOffset",
        "DateOnly",
        "TimeOnly",
        "TimeSpan",
        "Guid",
        "CancellationToken",
        "Repository",
        "RepositoryAttribute",
        "Program",
        "Task",
        "Object",
        "String",
    ];

    private readonly NameScope _types = new([.. NeededNames, .. namespaceName.Split('.')]);

    public async Task<List<EntityPlan>> PlanAsync(List<SourceTable> tables, bool prefersOneToOne)
    {
        UnifyKeyTypes(tables);
        var links = tables.FindAll(table => IsLinkTable(table, tables));
        var names = tables.Except(links).OrderBy(table => table.Stored.IsView).ToDictionary(table => table, NameOf);
        var entities = names.ToDictionary(
            pair => pair.Key,
            pair => new EntityPlan(pair.Key, pair.Value)
            {
                MapName = _types.Take($"{pair.Value}Map", $"{pair.Value}Mapping"),
                RepositoryName = _types.Take($"I{pair.Value}Repository"),
            }
        );
        foreach (var entity in entities.Values)
        {
            entity.SharedKey = entity.Table.ForeignKeys.Find(key =>
                IsSharedKey(entity.Table, key) && !LeadsTo(key.Target, entity.Table, entities)
            );
        }

        if (!prefersOneToOne)
        {
            await FindSubclassesAsync(entities);
        }

        var sqlNames = new SqlNames(database.IsSqlite);
        var ordered = entities.Values.OrderBy(entity => DepthOf(entity, entities)).ToList();
        var ids = new IdPlanner(sqlNames, entities, _types, notes);
        var members = new MemberPlanner(sqlNames, entities);
        ordered.ForEach(ids.Add);
        ordered.ForEach(members.AddColumns);
        ordered.ForEach(members.AddReferences);
        ordered.ForEach(members.AddCollectionsOf);
        links.ForEach(members.AddManyToMany);
        return ordered;
    }

    private static bool IsSharedKey(SourceTable table, SourceForeignKey key) =>
        key.RefersToId && key.Columns.ToHashSet().SetEquals(table.Key);

    private static bool LeadsTo(SourceTable from, SourceTable to, Dictionary<SourceTable, EntityPlan> entities) =>
        from == to || (entities[from].SharedKey is { } key && LeadsTo(key.Target, to, entities));

    private static int DepthOf(EntityPlan entity, Dictionary<SourceTable, EntityPlan> entities) =>
        entity.SharedKey is { } key ? 1 + DepthOf(entities[key.Target], entities) : 0;

    /// <summary>A table that only pairs two others. One with further columns is an entity.</summary>
    private static bool IsLinkTable(SourceTable table, List<SourceTable> tables) =>
        table.ForeignKeys is [{ RefersToId: true } first, { RefersToId: true } second]
        && first.Columns.Length + second.Columns.Length == table.Stored.Columns.Count(column => !column.IsSystem)
        && first.Columns.Union(second.Columns).Count() == first.Columns.Length + second.Columns.Length
        && table.Columns.TrueForAll(column => column.Stored.IsRequired)
        && (table.Key.Length == table.Columns.Count || table.Key.Length == 0)
        && !tables.Exists(other => other.ForeignKeys.Exists(key => key.Target == table));

    /// <summary>A key and the columns that refer to it must have one type, though the database may let an int refer to a long.</summary>
    private static void UnifyKeyTypes(List<SourceTable> tables)
    {
        var pairs = tables
            .SelectMany(table => table.ForeignKeys)
            .SelectMany(key => key.Columns.Zip(key.TargetColumns))
            .ToList();

        // Each round carries a type one key further.
        for (var round = 0; round < tables.Count && pairs.Exists(pair => pair.First.Type != pair.Second.Type); round++)
        {
            pairs.ForEach(pair => pair.First.Type = pair.Second.Type);
        }
    }

    private string NameOf(SourceTable table)
    {
        var name = Identifiers.Singular(Identifiers.Pascal(table.Relation.Name, "Table"));
        var qualified = table.Relation.IsInDefaultSchema
            ? name
            : Identifiers.Pascal(table.Relation.Schema, "Schema") + name;
        return _types.Take(name, qualified, name + (table.Stored.IsView ? "View" : "Entity"));
    }

    private async Task FindSubclassesAsync(Dictionary<SourceTable, EntityPlan> entities)
    {
        foreach (
            var siblings in entities
                .Values.Where(entity => entity.SharedKey is not null)
                .GroupBy(entity => entity.SharedKey!.Target)
        )
        {
            if (await ShareRowsAsync([.. siblings]))
            {
                notes.Add(
                    $"Some rows of {siblings.Key.DisplayName} have a row in several of {string.Join(", ", siblings.Select(entity => entity.Table.DisplayName))}, so these are one-to-one, not subclasses."
                );
                continue;
            }

            foreach (var entity in siblings)
            {
                entity.Base = entities[siblings.Key];
            }
        }
    }

    /// <summary>An object has one class, so tables that extend the same row cannot be subclasses.</summary>
    private async Task<bool> ShareRowsAsync(List<EntityPlan> siblings)
    {
        if (siblings.Count < 2)
        {
            return false;
        }

        var keys = siblings.Select(entity =>
            $"select {string.Join(", ", entity.SharedKey!.Columns.Select((column, i) => FormattableString.Invariant($"{Catalog.Quote(column.Name)} as c{i}")))} from {entity.Table.Relation.SqlName}"
        );
        var parts = siblings[0].SharedKey!.Columns.Select((_, i) => FormattableString.Invariant($"c{i}"));
        var shared = await database.FirstRowAsync(
            $"select 1 from ({string.Join(" union all ", keys)}) all_ group by {string.Join(", ", parts)} having count(*) > 1 limit 1"
        );
        return shared.Length > 0;
    }
}
