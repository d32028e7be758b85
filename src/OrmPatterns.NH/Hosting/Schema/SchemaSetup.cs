using Microsoft.Extensions.Logging;
using NHibernate.Engine;
using NHibernate.Id;
using NHibernate.Mapping;
using OrmPatterns.NH.Diagnostics.Logging;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Hosting.Schema;

/// <summary>Compares the mapping with the database on one connection, and adds what is missing.</summary>
internal sealed class SchemaSetup(MappingModel model, Database database, ProviderConnection connection, ILogger logger)
{
    private readonly SchemaStatements _statements = new(model, database.Catalog);
    private readonly Dictionary<string, List<string>> _storedTables = [];
    private readonly SchemaDrift _drift = new(model, database.Catalog, connection);

    public async Task CreateMissingAsync(ISessionFactoryImplementor factory)
    {
        await database.Catalog.LockAsync(connection, default).ConfigureAwait(false);
        var newTables = new List<Table>();
        var changes = new List<Request>();
        foreach (var table in _statements.Tables)
        {
            var stored = await ColumnsAsync(table).ConfigureAwait(false);
            if (stored.Count == 0)
            {
                await RefuseRenamedTableAsync(table).ConfigureAwait(false);
                newTables.Add(table);
            }
            else if (table.SchemaActions.HasFlag(SchemaAction.Update))
            {
                changes.AddRange(await ChangesAsync(table, stored, factory).ConfigureAwait(false));
            }
        }

        // Nothing tells whether an auxiliary object exists, so they come only with a whole new schema.
        var isFresh = newTables.Count > 0 && newTables.Count == _statements.Tables.Count();
        var generators = await MissingGeneratorsAsync().ConfigureAwait(false);
        var missingObjects = await MissingObjectsAsync().ConfigureAwait(false);
        var requests = _statements
            .Create(newTables, generators)
            .Select(Plain)
            .Concat(changes)
            .Concat(missingObjects.SelectMany(missing => missing.Sql).Select(Plain));
        if (isFresh)
        {
            requests = requests.Concat(_statements.AuxiliaryObjects().Select(Plain));
        }

        foreach (var request in requests)
        {
            try
            {
                await connection.ExecuteAsync(request, async: true, default).ConfigureAwait(false);
            }
            catch (Exception failure) when (database.Translate(failure) is { } translated)
            {
                throw new NHibernate.HibernateException($"The statement was: {request.Sql}", translated);
            }

            logger.SchemaChanged(request.Sql);
        }
    }

    public async Task ValidateAsync(
        Dictionary<(Table Table, Column Column), MappedColumn> columns,
        DriftSeverity stopsAt
    )
    {
        var differences = await _drift.FindAsync(columns, default).ConfigureAwait(false);
        if (differences.Exists(difference => difference.DriftSeverity >= stopsAt))
        {
            var lines = differences
                .OrderByDescending(difference => difference.DriftSeverity)
                .Select(difference =>
                    difference.DriftSeverity >= stopsAt ? difference.Text : $"Warning: {difference.Text}"
                )
                .Append(
                    "The database does not match the mapping. Migrate it or correct the maps; SchemaMode.Create adds what is missing."
                );
            throw new StartupException(string.Join(Environment.NewLine, lines));
        }

        differences.ForEach(difference => logger.SchemaDiffers(difference.Text));
    }

    private static Request Plain(string sql) => new(sql, []);

    private static bool LooksLike(string mapped, string stored) =>
        mapped
            .Replace("_", "", StringComparison.Ordinal)
            .Equals(stored.Replace("_", "", StringComparison.Ordinal), StringComparison.OrdinalIgnoreCase);

    private static StartupException SimilarNameExists(string missing, string stored) =>
        new(
            $"{missing} is missing, but {stored} exists, and a new one beside it would be empty. If the names have changed, as with UseSnakeCaseNames, "
                + "change them back or rename it in a migration. If you want both, add the new one in a migration."
        );

    private async Task RefuseRenamedTableAsync(Table table)
    {
        var schema = table.GetQuotedSchema(model.Dialect) ?? model.DefaultSchema;
        if (!_storedTables.TryGetValue(schema ?? "", out var names))
        {
            names = await database.Catalog.TableNamesAsync(connection, schema, default).ConfigureAwait(false);
            _storedTables[schema ?? ""] = names;
        }

        var other = names.Find(name => LooksLike(table.Name, name) && !IsMappedTable(name));
        if (other is not null)
        {
            throw SimilarNameExists($"Table {table.Name}", other);
        }
    }

    private async Task<List<Request>> ChangesAsync(
        Table table,
        List<CatalogColumn> stored,
        ISessionFactoryImplementor factory
    )
    {
        var added = table
            .ColumnIterator.Where(column => database.Catalog.Find(stored, column.GetQuotedName(model.Dialect)) is null)
            .ToList();
        foreach (var column in added)
        {
            var twin = stored.Find(other => LooksLike(column.Name, other.Name) && !IsMappedColumn(table, other.Name));
            if (twin is not null)
            {
                throw SimilarNameExists($"Column {table.Name}.{column.Name}", twin.Name);
            }
        }

        var required = added.Find(column => !column.IsNullable && string.IsNullOrEmpty(column.DefaultValue));
        if (required is not null && await HasRowsAsync(table).ConfigureAwait(false))
        {
            throw new StartupException(
                $"Column {table.Name}.{required.Name} is missing, and cannot be added: it is required, and the table has rows. "
                    + "Correct its name in the map, give it a Default, or add it in a migration."
            );
        }

        var changes = _statements
            .AddColumns(table, added)
            .Select(Plain)
            .Concat(new ColumnFilling(model, database, factory).For(table, added))
            .ToList();
        changes.AddRange(await MissingUniqueKeysAsync(table, added).ConfigureAwait(false));
        foreach (var index in table.IndexIterator)
        {
            var name = index.IsInherited ? table.Name + index.Name : index.Name;
            if (!await _drift.IndexExistsAsync(name, table, default).ConfigureAwait(false))
            {
                changes.Add(Plain(_statements.CreateIndex(index)));
            }
        }

        return changes;
    }

    /// <summary>
    /// The statements that add missing unique keys on existing columns. A key that the rows contradict is left out,
    /// and validation warns of it.
    /// </summary>
    private async Task<List<Request>> MissingUniqueKeysAsync(Table table, List<Column> added)
    {
        var missing = new List<Request>();
        var keys = model.UniqueKeysOf(table).Where(key => !key.Columns.Any(added.Contains)).ToList();
        if (keys.Count == 0)
        {
            return missing;
        }

        var stored = await database
            .Catalog.DescribeAsync(connection, model.SqlName(table), default)
            .ConfigureAwait(false);
        if (stored is null || stored.IsView)
        {
            return missing;
        }

        foreach (var key in keys.Where(key => !_drift.Enforces(stored, key)))
        {
            var columns = key.Columns.Select(column => column.GetQuotedName(model.Dialect)).ToList();
            var counted = string.Join(
                " and ",
                columns.Select(column => $"{column} is not null").Append(key.Where).OfType<string>()
            );
            var repeated =
                $"select 1 from {model.SqlName(table)} where {counted} group by {string.Join(", ", columns)} having count(*) > 1 limit 1";

            // The condition may name a column that is not added yet.
            if (
                (key.Where is null || added.Count == 0)
                && !await connection.AnyAsync(Plain(repeated), async: true, default).ConfigureAwait(false)
            )
            {
                missing.Add(Plain(_statements.CreateIndex(key)));
            }
        }

        return missing;
    }

    private ValueTask<List<(string Name, Table Table, string[] Sql)>> MissingObjectsAsync() =>
        model
            .OwnObjects.ToAsyncEnumerable()
            .Where(
                async (ownObject, _) =>
                    !await _drift.IndexExistsAsync(ownObject.Name, ownObject.Table, default).ConfigureAwait(false)
            )
            .ToListAsync();

    private async Task<List<IPersistentIdentifierGenerator>> MissingGeneratorsAsync()
    {
        var missing = new List<IPersistentIdentifierGenerator>();
        foreach (var generator in _statements.Generators)
        {
            if (
                !await database.Catalog.ExistsAsync(connection, generator.GeneratorKey(), default).ConfigureAwait(false)
            )
            {
                missing.Add(generator);
            }
        }

        return missing;
    }

    private bool IsMappedTable(string stored) =>
        _statements.Tables.Any(table => database.Catalog.IsSameName(table.GetQuotedName(model.Dialect), stored));

    private bool IsMappedColumn(Table table, string stored) =>
        table.ColumnIterator.Any(column => database.Catalog.IsSameName(column.GetQuotedName(model.Dialect), stored));

    private ValueTask<bool> HasRowsAsync(Table table) =>
        connection.AnyAsync(Plain($"select 1 from {model.SqlName(table)} limit 1"), async: true, default);

    private ValueTask<List<CatalogColumn>> ColumnsAsync(Table table) =>
        database.Catalog.ColumnsAsync(connection, model.SqlName(table), async: true, default);
}
