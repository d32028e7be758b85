using Microsoft.Extensions.Logging;
using NHibernate.Id;
using NHibernate.Mapping;
using OrmPatterns.NH.Databases;
using OrmPatterns.NH.Logging;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Values;

namespace OrmPatterns.NH.Schema;

/// <summary>Compares the mapping with the database on one connection, and adds what is missing.</summary>
internal sealed class SchemaSetup(MappingModel model, Database database, DatabaseLink link, ILogger logger)
{
    private readonly SchemaStatements _statements = new(model, database.Catalog);
    private readonly SchemaDrift _drift = new(model, database.Catalog, link);

    public async Task CreateMissingAsync()
    {
        await database.Catalog.LockAsync(link, default).ConfigureAwait(false);
        var newTables = new List<Table>();
        var changes = new List<string>();
        foreach (var table in _statements.Tables)
        {
            var stored = await ColumnsAsync(table).ConfigureAwait(false);
            if (stored.Count == 0)
            {
                newTables.Add(table);
            }
            else if (table.SchemaActions.HasFlag(SchemaAction.Update))
            {
                changes.AddRange(await ChangesAsync(table, stored).ConfigureAwait(false));
            }
        }

        // Nothing tells whether an auxiliary object exists, so they come only with a whole new schema.
        var isFresh = newTables.Count > 0 && newTables.Count == _statements.Tables.Count();
        var generators = await MissingGeneratorsAsync().ConfigureAwait(false);
        var own = (await MissingObjectsAsync().ConfigureAwait(false)).SelectMany(missing => missing.Sql);
        foreach (var sql in _statements.Create(newTables, generators).Concat(changes).Concat(own).Concat(isFresh ? _statements.AuxiliaryObjects() : []))
        {
            try
            {
                await link.ExecuteAsync(new Request(sql, []), async: true, default).ConfigureAwait(false);
            }
            catch (Exception failure) when (database.Translate(failure) is { } translated)
            {
                throw new NHibernate.HibernateException($"The statement was: {sql}", translated);
            }

            logger.SchemaChanged(sql);
        }
    }

    public async Task ValidateAsync(Dictionary<(Table Table, Column Column), MappedColumn> columns, Gravity stopsAt)
    {
        var differences = await _drift.FindAsync(columns, default).ConfigureAwait(false);
        if (differences.Exists(difference => difference.Gravity >= stopsAt))
        {
            var lines = differences.OrderByDescending(difference => difference.Gravity)
                .Select(difference => difference.Gravity >= stopsAt ? difference.Text : $"Warning: {difference.Text}")
                .Append("The database does not match the mapping. Migrate it or correct the maps; SchemaMode.Create adds what is missing.");
            throw new StartupException(string.Join(Environment.NewLine, lines));
        }

        differences.ForEach(difference => logger.SchemaDiffers(difference.Text));
    }

    private async Task<List<string>> ChangesAsync(Table table, List<CatalogColumn> stored)
    {
        var added = table.ColumnIterator.Where(column => database.Catalog.Find(stored, column.GetQuotedName(model.Dialect)) is null).ToList();
        if (added.Find(column => !column.IsNullable && string.IsNullOrEmpty(column.DefaultValue)) is { } required
            && await link.AnyAsync(new Request($"select 1 from {model.SqlName(table)} limit 1", []), async: true, default).ConfigureAwait(false))
        {
            throw new StartupException(
                $"Column {table.Name}.{required.Name} is missing, and cannot be added: it is required, and the table has rows. "
                + "Correct its name in the map, give it a Default, or add it in a migration.");
        }

        var changes = _statements.AddColumns(table, added).ToList();
        foreach (var index in table.IndexIterator)
        {
            if (!await _drift.IndexExistsAsync(index.IsInherited ? table.Name + index.Name : index.Name, table, default).ConfigureAwait(false))
            {
                changes.Add(_statements.CreateIndex(index));
            }
        }

        return changes;
    }

    private ValueTask<List<(string Name, Table Table, string[] Sql)>> MissingObjectsAsync() =>
        model.OwnObjects.ToAsyncEnumerable()
            .Where(async (own, _) => !await _drift.IndexExistsAsync(own.Name, own.Table, default).ConfigureAwait(false)).ToListAsync();

    private async Task<List<IPersistentIdentifierGenerator>> MissingGeneratorsAsync()
    {
        var missing = new List<IPersistentIdentifierGenerator>();
        foreach (var generator in _statements.Generators)
        {
            if (!await database.Catalog.ExistsAsync(link, generator.GeneratorKey(), default).ConfigureAwait(false))
            {
                missing.Add(generator);
            }
        }

        return missing;
    }

    private ValueTask<List<CatalogColumn>> ColumnsAsync(Table table) => database.Catalog.ColumnsAsync(link, model.SqlName(table), async: true, default);
}
