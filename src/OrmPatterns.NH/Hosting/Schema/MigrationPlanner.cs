using NHibernate.Id;
using NHibernate.Mapping;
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
    private readonly Catalog _catalog = database.Catalog;
    private readonly SchemaEditor _editor = database.CreateSchemaEditor();
    private readonly SchemaStatements _statements = new(model, database.Catalog);
    private readonly MigrationDecisions _decisions = new(
        options,
        model.DefaultSchema?.Trim('"') ?? database.DefaultSchema
    );
    private readonly Dictionary<Table, TableMatch> _matches = [];

    public async Task<string> WriteAsync(ProviderConnection connection, CancellationToken cancellationToken)
    {
        var relations = await _catalog.RelationsAsync(connection, cancellationToken).ConfigureAwait(false);
        var matcher = new TableMatcher(model, _catalog, connection, relations, _decisions);
        foreach (var table in model.Tables.Where(table => table.IsPhysicalTable))
        {
            if (await matcher.MatchAsync(table, cancellationToken).ConfigureAwait(false) is { } match)
            {
                _matches[table] = match;
            }
        }

        var newTables = _statements.Tables.Where(table => !_matches.ContainsKey(table)).ToList();
        var dropped = await matcher.DroppedAsync(_matches.Values, newTables, cancellationToken).ConfigureAwait(false);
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
                .Where(table => CompanionTables.HoldsKeywords(table.Value))
                .SelectMany(table => renames.DropKeywordIndex(table.Key)),
            .. await _editor
                .AlterAsync(connection, [.. dropped.Keys], changes, cancellationToken)
                .ConfigureAwait(false),
            .. renames.Statements(),
            .. _statements.Create(newTables, generators),
            .. ContinueSequences(generators),
            .. keyStatements,
            .. _matches.Values.Where(IsChangeable).SelectMany(match => MissingIndexes(match, changes)),
            .. await MissingOwnObjectsAsync(connection, cancellationToken).ConfigureAwait(false),
            .. renames.FillKeywordIndexes(),
            .. _matches.Count == 0 ? _statements.AuxiliaryObjects() : [],
        ];

        List<string> refusals = [.. _decisions.Refusals, .. _editor.Refusals, .. _decisions.FaultyOptions];
        if (refusals.Count > 0)
        {
            throw new MigrationException(refusals);
        }

        return script.Count == 0 ? "" : SchemaStatements.AsScript(_editor.Enclose(script));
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

    private IEnumerable<string> ContinueSequences(List<IPersistentIdentifierGenerator> created) =>
        from id in model.GeneratedIds
        let sequence = id.Generator.GeneratorKey()
        where id.Generator is SequenceGenerator && created.Exists(generator => generator.GeneratorKey() == sequence)
        where _matches.ContainsKey(id.Table)
        let column = id.Table.PrimaryKey.Columns[0].GetQuotedName(model.Dialect)
        from statement in _editor.ContinueSequence(sequence, model.SqlName(id.Table), column)
        select statement;

    private IEnumerable<string> MissingIndexes(TableMatch match, List<TableChange> changes)
    {
        var kept = match.Stored.Indexes.Except(
            changes.Find(change => change.Table == match.Relation)?.DroppedKeys ?? []
        );
        foreach (var index in match.Mapped.IndexIterator)
        {
            var name = index.IsInherited ? match.Mapped.Name + index.Name : index.Name;
            var stored = kept.FirstOrDefault(other => _catalog.IsSameName(name, other.Name));
            if (stored is not null && match.AreSame(index.ColumnIterator, stored.Columns))
            {
                continue;
            }

            if (stored is { IsUnique: true } or { IsUniqueInPart: true })
            {
                _decisions.Refusals.Add(
                    $"The map's index {name} would replace a unique index of that name on {match.Mapped.Name}. Give it another name."
                );
            }
            else if (stored is not null)
            {
                yield return $"drop index if exists {(match.Relation with { Name = stored.Name }).SqlName}";
            }

            yield return _statements.CreateIndex(index);
        }
    }

    private async Task<List<string>> MissingOwnObjectsAsync(
        ProviderConnection connection,
        CancellationToken cancellationToken
    )
    {
        var missing = new List<string>();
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
