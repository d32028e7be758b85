using NHibernate.Mapping;
using OrmPatterns.NH.Features.ExtensionFields;
using OrmPatterns.NH.Features.Keys;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Hosting.Schema;

/// <summary>
/// Writes the script that takes a database to the mappings. It looks at no rows, since the script will run on other databases too.
/// Tables change under their old names, then the renames follow, and then all that is new.
/// </summary>
internal sealed class MigrationPlanner(
    MappingModel model,
    Database database,
    Dictionary<(Table, Column), MappedColumn> described,
    MigrationOptions options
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

    private readonly Catalog _catalog = database.Catalog;
    private readonly SchemaEditor _editor = database.CreateSchemaEditor();
    private readonly SchemaStatements _statements = new(model, database.Catalog);
    private readonly MigrationDecisions _decisions = new(options);
    private readonly Dictionary<Table, TableMatch> _matches = [];

    public async Task<string> WriteAsync(ProviderConnection connection, CancellationToken cancellationToken)
    {
        var relations = await _catalog.RelationsAsync(connection, cancellationToken).ConfigureAwait(false);
        foreach (var table in model.Tables.Where(table => table.IsPhysicalTable))
        {
            await MatchAsync(table, relations, connection, cancellationToken).ConfigureAwait(false);
        }

        var newTables = _statements.Tables.Where(table => !_matches.ContainsKey(table)).ToList();
        var dropped = await DroppedTablesAsync(relations, newTables, connection, cancellationToken)
            .ConfigureAwait(false);
        var (changes, keyStatements) = Changes();
        var renames = new MigrationRenames(model, _catalog, _matches.Values);
        var generators = await _statements
            .Generators.ToAsyncEnumerable()
            .Where(
                async (generator, token) =>
                    !await _catalog.ExistsAsync(connection, generator.GeneratorKey(), token).ConfigureAwait(false)
            )
            .ToListAsync(cancellationToken)
            .ConfigureAwait(false);
        List<string> script =
        [
            .. dropped
                .Where(table => table.Name.EndsWith("_search", StringComparison.Ordinal))
                .SelectMany(renames.DropKeywordIndex),
            .. await _editor.AlterAsync(connection, dropped, changes, cancellationToken).ConfigureAwait(false),
            .. renames.Statements(),
            .. _statements.Create(newTables, generators),
            .. keyStatements,
            .. await MissingIndexesAsync(connection, cancellationToken).ConfigureAwait(false),
            .. renames.FillKeywordIndexes(),
            .. _matches.Count == 0 ? _statements.AuxiliaryObjects() : [],
        ];

        List<string> refusals = [.. _decisions.Refusals, .. _editor.Refusals, .. _decisions.UnusedOptions];
        if (refusals.Count > 0)
        {
            throw new MigrationException(refusals);
        }

        return script.Count == 0 ? "" : SchemaStatements.AsScript(_editor.Enclose(script));
    }

    private bool IsInSchemaOf(Table table, CatalogRelation relation)
    {
        var schema = table.GetQuotedSchema(model.Dialect, model.DefaultSchema);
        return schema is null || relation.Schema.Length == 0
            ? relation.IsInDefaultSchema
            : _catalog.IsSameName(schema, relation.Schema);
    }

    private bool Denotes(Table table, CatalogRelation relation) =>
        _catalog.IsSameName(
            relation.Schema.Length == 0 ? model.SqlName(table) : table.GetQuotedName(model.Dialect),
            relation.Name
        );

    private async Task MatchAsync(
        Table table,
        List<CatalogRelation> relations,
        ProviderConnection connection,
        CancellationToken cancellationToken
    )
    {
        var candidates = relations.FindAll(relation => IsInSchemaOf(table, relation));
        var relation = candidates.Find(candidate => Denotes(table, candidate));
        var isRenamed = relation is null;
        if (isRenamed && _decisions.OldNameOf(table.Name) is { } oldName)
        {
            relation = candidates.Find(candidate => MigrationDecisions.AreSame(candidate.Name, oldName));
            if (relation is null && _decisions.Take(MigrationStep.RenameTable, table.Name) is not null)
            {
                _decisions.Refusals.Add($"There is no table {oldName} to rename to {table.Name}. Correct the name.");
            }
        }

        if (relation is null)
        {
            return;
        }

        var stored = await _catalog
            .DescribeAsync(connection, relation.SqlName, cancellationToken)
            .ConfigureAwait(false);
        var match = new TableMatch(table, relation, stored!, isRenamed);
        _matches[table] = match;
        foreach (var column in table.ColumnIterator)
        {
            MatchColumn(match, column);
        }
    }

    private void MatchColumn(TableMatch match, Column column)
    {
        var stored = _catalog.Find(match.Stored.Columns, column.GetQuotedName(model.Dialect));
        if (stored is null && _decisions.OldNameOf(match.Mapped.Name, column.Name) is { } oldName)
        {
            stored = match.Stored.Columns.Find(candidate => MigrationDecisions.AreSame(candidate.Name, oldName));
            if (
                stored is null
                || match.Mapped.ColumnIterator.Any(other =>
                    _catalog.IsSameName(other.GetQuotedName(model.Dialect), stored.Name)
                )
            )
            {
                _decisions.Refusals.Add(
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

    private async Task<List<CatalogRelation>> DroppedTablesAsync(
        List<CatalogRelation> relations,
        List<Table> newTables,
        ProviderConnection connection,
        CancellationToken cancellationToken
    )
    {
        var dropped = new List<CatalogRelation>();
        var unmapped = relations
            .Except(_matches.Values.Select(match => match.Relation))
            .Where(relation => model.Tables.Any(table => IsInSchemaOf(table, relation)));
        foreach (var relation in unmapped)
        {
            if (_decisions.Drops(relation.Name))
            {
                dropped.Add(relation);
            }
            else if (
                newTables.Count > 0
                && await MayBeOldNameAsync(relation, connection, cancellationToken).ConfigureAwait(false)
            )
            {
                _decisions.Refusals.Add(
                    $"No map has the table {relation.Name}, and {string.Join(", ", newTables.Select(table => table.Name).Take(5))} would start empty. Rename it, drop it with its rows, or keep what is unmapped."
                );
            }
        }

        return dropped;
    }

    private async Task<bool> MayBeOldNameAsync(
        CatalogRelation relation,
        ProviderConnection connection,
        CancellationToken cancellationToken
    )
    {
        var isOwn =
            NeverRenamed.Contains(relation.Name, StringComparer.OrdinalIgnoreCase)
            || _statements.Generators.Any(generator => _catalog.IsSameName(generator.GeneratorKey(), relation.Name));
        if (isOwn || _decisions.KeepsUnmapped)
        {
            return false;
        }

        return await _catalog.DescribeAsync(connection, relation.SqlName, cancellationToken).ConfigureAwait(false)
            is { IsView: false };
    }

    private (List<TableChange> Changes, List<string> KeyStatements) Changes()
    {
        var columns = new ColumnDiff(model, _statements, _editor, described, _decisions);
        var keys = new KeyDiff(model, _statements, _matches, _decisions);
        var changes = new List<TableChange>();
        var keyStatements = new List<string>();
        foreach (var match in _matches.Values.Where(IsChangeable))
        {
            var change = new TableChange(match.Relation);
            columns.AddTo(change, match);
            keyStatements.AddRange(keys.AddTo(change, match));
            if (!change.OnlyAddsColumns || change.AddedColumns.Count > 0)
            {
                changes.Add(change);
            }
        }

        // A foreign key may need a new unique key of a later table.
        return (changes, [.. keyStatements.OrderBy(sql => !sql.StartsWith("create", StringComparison.Ordinal))]);
    }

    private static bool IsChangeable(TableMatch match) =>
        !match.Stored.IsView && match.Mapped.SchemaActions.HasFlag(SchemaAction.Update);

    private async Task<List<string>> MissingIndexesAsync(
        ProviderConnection connection,
        CancellationToken cancellationToken
    )
    {
        var missing = new List<string>();
        foreach (var match in _matches.Values.Where(IsChangeable))
        {
            foreach (var index in match.Mapped.IndexIterator)
            {
                var stored = match.Stored.Indexes.Find(other =>
                    _catalog.IsSameName(index.IsInherited ? match.Mapped.Name + index.Name : index.Name, other.Name)
                );
                if (stored is not null && match.AreSame(index.ColumnIterator, stored.Columns))
                {
                    continue;
                }

                if (stored is not null)
                {
                    missing.Add($"drop index if exists {(match.Relation with { Name = stored.Name }).SqlName}");
                }

                missing.Add(_statements.CreateIndex(index));
            }
        }

        var drift = new SchemaDrift(model, _catalog, connection);
        foreach (var (name, table, sql) in model.OwnObjects)
        {
            if (!await drift.IndexExistsAsync(name, table, cancellationToken).ConfigureAwait(false))
            {
                missing.AddRange(sql);
            }
        }

        return missing;
    }
}
