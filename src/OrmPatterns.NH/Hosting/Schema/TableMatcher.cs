using NHibernate.Mapping;
using OrmPatterns.NH.Features.ExtensionFields;
using OrmPatterns.NH.Features.Keys;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Hosting.Schema;

/// <summary>Pairs the mapped tables and columns with the stored ones, and finds the stored tables that go.</summary>
internal sealed class TableMatcher(
    MappingModel model,
    Catalog catalog,
    ProviderConnection connection,
    List<CatalogRelation> relations,
    MigrationDecisions decisions
)
{
    // The journals of DbUp and FluentMigrator, and the library's shared tables, are nobody's old entity.
    private static readonly string[] NeverRenamed =
    [
        "SchemaVersions",
        "VersionInfo",
        Counter.TableName,
        FieldStore.TableName,
    ];

    /// <summary>Null if the table is new.</summary>
    public async Task<TableMatch?> MatchAsync(Table table, CancellationToken cancellationToken)
    {
        var sameName = relations.Find(relation => Denotes(table, relation));
        var relation = sameName ?? await OldTableOfAsync(table, cancellationToken).ConfigureAwait(false);
        if (relation is null)
        {
            return null;
        }

        var stored = await DescribeAsync(relation, cancellationToken).ConfigureAwait(false);
        var match = new TableMatch(table, relation, stored, IsRenamed: sameName is null);
        foreach (var column in table.ColumnIterator)
        {
            MatchColumn(match, column);
        }

        return match;
    }

    /// <summary>The tables to drop. An unmapped one that stays is refused if it may be the old name of a new table.</summary>
    public async Task<Dictionary<CatalogRelation, CatalogTable>> DroppedAsync(
        IEnumerable<TableMatch> matches,
        List<Table> newTables,
        CancellationToken cancellationToken
    )
    {
        var dropped = new Dictionary<CatalogRelation, CatalogTable>();
        var readBySubselects = TablesOfSubselects();
        var unmapped = relations
            .Except(matches.Select(match => match.Relation))
            .Where(relation => !readBySubselects.Contains(relation.Name));
        foreach (var relation in unmapped)
        {
            if (!model.Tables.Any(table => IsInSchemaOf(table, relation)))
            {
                RefuseMove(relation, newTables);
                continue;
            }

            var isNamed = decisions.Take(MigrationStep.Drop, relation.Schema, relation.Name) is not null;
            var isNamedAfterDropped =
                CompanionTables.OwnerOf(relation.Name) is { } owner
                && decisions.Take(MigrationStep.Drop, relation.Schema, owner) is not null;
            var mayBeOldName = newTables.Count > 0 && !decisions.KeepsUnmapped && !IsNeverRenamed(relation);
            if (!isNamed && !isNamedAfterDropped && !mayBeOldName)
            {
                continue;
            }

            var stored = await DescribeAsync(relation, cancellationToken).ConfigureAwait(false);
            if (isNamed || (isNamedAfterDropped && CompanionTables.IsCompanion(stored)))
            {
                dropped[relation] = stored;
            }
            else if (mayBeOldName && !stored.IsView)
            {
                var names = string.Join(", ", newTables.Select(table => table.Name).Take(5));
                decisions.Refusals.Add(
                    $"No map has the table {MigrationDecisions.NameOf(relation)}, and {names} would start empty. Rename it, drop it with its rows, or keep what is unmapped."
                );
            }
        }

        return dropped;
    }

    private HashSet<string> TablesOfSubselects() =>
        model
            .Tables.Where(table => table.IsSubselect)
            .SelectMany(table => new SqlOutline(table.Subselect).Tables)
            .Select(name => name.Split('.')[^1])
            .ToHashSet(StringComparer.OrdinalIgnoreCase);

    private bool IsNeverRenamed(CatalogRelation relation) =>
        NeverRenamed.Contains(relation.Name, StringComparer.OrdinalIgnoreCase)
        || model.Generators.Any(id => catalog.IsSameName(id.Generator.GeneratorKey(), relation.Name));

    /// <summary>A schema that no map names belongs to somebody else, unless the maps have just left the default one.</summary>
    private void RefuseMove(CatalogRelation relation, List<Table> newTables)
    {
        var moved = newTables.Find(table => HasNameOf(table, relation));
        if (moved is not null && relation.IsInDefaultSchema && !decisions.KeepsUnmapped)
        {
            decisions.Refusals.Add(
                $"{model.SqlName(moved)} would start empty, beside {relation.SqlName}. Move that table in an earlier script, or keep what is unmapped."
            );
        }
    }

    private async Task<CatalogRelation?> OldTableOfAsync(Table table, CancellationToken cancellationToken)
    {
        if (decisions.Take(MigrationStep.RenameTable, table) is { } oldName)
        {
            var stated = FindUnmapped(table, oldName);
            if (stated is null)
            {
                decisions.Refusals.Add(
                    $"There is no unmapped table {oldName} to rename to {table.Name}. Correct the name, or reuse it in a later migration."
                );
            }

            return stated;
        }

        // A companion follows its owner.
        if (
            CompanionTables.OwnerOf(table.Name) is not { } owner
            || decisions.Take(MigrationStep.RenameTable, table.Schema, owner) is not { } oldOwner
            || FindUnmapped(table, oldOwner + table.Name[owner.Length..]) is not { } old
        )
        {
            return null;
        }

        var stored = await DescribeAsync(old, cancellationToken).ConfigureAwait(false);
        return CompanionTables.IsCompanion(stored) ? old : null;
    }

    private CatalogRelation? FindUnmapped(Table neighbour, string name) =>
        relations.Find(relation =>
            IsInSchemaOf(neighbour, relation)
            && (
                MigrationDecisions.AreSame(relation.Name, name)
                || MigrationDecisions.AreSame($"{relation.Schema}.{relation.Name}", name)
            )
            && !model.Tables.Any(table => Denotes(table, relation))
        );

    private void MatchColumn(TableMatch match, Column column)
    {
        var stored = catalog.Find(match.Stored.Columns, column.GetQuotedName(model.Dialect));
        if (stored is null && OldNameOf(match, column) is { } oldName)
        {
            stored = match.Stored.Columns.Find(candidate => MigrationDecisions.AreSame(candidate.Name, oldName));
            if (
                stored is null
                || match.Mapped.ColumnIterator.Any(other =>
                    catalog.IsSameName(other.GetQuotedName(model.Dialect), stored.Name)
                )
            )
            {
                decisions.Refusals.Add(
                    $"{match.Mapped.Name} has no unmapped column {oldName} to rename to {column.Name}. Correct the name, or reuse it in a later migration."
                );
                return;
            }

            match.RenamedColumns.Add(column);
        }

        if (stored is not null)
        {
            match.Columns[column] = stored;
        }
    }

    private string? OldNameOf(TableMatch match, Column column)
    {
        if (decisions.Take(MigrationStep.RenameColumn, match.Mapped, column.Name) is { } stated)
        {
            return stated;
        }

        // The key of a companion follows its owner's.
        if (
            !CompanionTables.IsCompanion(match.Stored)
            || CompanionTables.OwnerOf(match.Mapped.Name) is not { } owner
            || CompanionTables.OwnerColumnOf(column.Name) is not { } key
        )
        {
            return null;
        }

        var oldKey = decisions.Take(MigrationStep.RenameColumn, match.Mapped.Schema, owner, key);
        return oldKey is null ? null : CompanionTables.KeyColumnFor(oldKey);
    }

    private async Task<CatalogTable> DescribeAsync(CatalogRelation relation, CancellationToken cancellationToken) =>
        (await catalog.DescribeAsync(connection, relation.SqlName, cancellationToken).ConfigureAwait(false))!;

    private bool Denotes(Table table, CatalogRelation relation) =>
        IsInSchemaOf(table, relation) && HasNameOf(table, relation);

    private bool IsInSchemaOf(Table table, CatalogRelation relation)
    {
        var schema = table.GetQuotedSchema(model.Dialect, model.DefaultSchema);
        return schema is null || relation.Schema.Length == 0
            ? relation.IsInDefaultSchema
            : catalog.IsSameName(schema, relation.Schema);
    }

    private bool HasNameOf(Table table, CatalogRelation relation) =>
        catalog.IsSameName(
            relation.Schema.Length == 0 ? model.SqlName(table) : table.GetQuotedName(model.Dialect),
            relation.Name
        );
}
