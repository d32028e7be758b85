using System.Buffers;
using System.Data.Common;
using System.Text;
using OrmPatterns.NH.Sqlite;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Cli.Scaffolding;

/// <summary>Reads the chosen tables, and notes each thing that it leaves out.</summary>
internal sealed class SchemaReader(SourceDatabase database, List<string> notes, Action<string> showProgress)
{
    // NHibernate takes these for quotes, parameters or placeholders, even inside a quoted name.
    private static readonly SearchValues<char> UnmappableCharacters = SearchValues.Create("`\"'?{}[]");

    private static readonly string[] ToolTables =
    [
        "SchemaVersions",
        "VersionInfo",
        "__EFMigrationsHistory",
        "hibernate_unique_key",
        "ormpatterns_counter",
        "ormpatterns_field",
    ];

    public async Task<List<SourceTable>> ReadAsync(string[] schemas, string[] names)
    {
        var relations = Choose(await database.Catalog.RelationsAsync(database.Connection, default), schemas, names);
        var tables = new List<SourceTable>();
        foreach (var (index, relation) in relations.Index())
        {
            showProgress(FormattableString.Invariant($"Reading {relation.Name} ({index + 1} of {relations.Count})"));
            if (await ReadAsync(relation) is { } table)
            {
                tables.Add(table);
            }
        }

        if (names.Length + schemas.Length == 0)
        {
            notes.AddRange(await database.UnreadableRelationsAsync());
        }

        tables.ForEach(table => AddForeignKeys(table, tables));
        return tables;
    }

    private static bool CanBeMapped(string name) =>
        name.Length > 0 && !name.AsSpan().ContainsAny(UnmappableCharacters) && !name.Any(char.IsControl);

    // NHibernate makes an alias of a column's first letters, and cuts one that takes two chars in half.
    private static bool CanBeAliased(string name) =>
        name.EnumerateRunes().TakeWhile(Rune.IsLetter).All(letter => letter.IsBmp);

    private static bool AreSame(string one, string other) => one.Equals(other, StringComparison.OrdinalIgnoreCase);

    private static bool IsNamed(CatalogRelation relation, string name) =>
        AreSame(relation.Name, name) || AreSame($"{relation.Schema}.{relation.Name}", name);

    private static List<CatalogRelation> Choose(List<CatalogRelation> all, string[] schemas, string[] names)
    {
        if (Array.Find(schemas, schema => !all.Exists(relation => AreSame(relation.Schema, schema))) is { } emptySchema)
        {
            throw new BadInputException($"The database has no tables in a schema {emptySchema}. Correct --schema.");
        }

        var inSchemas = all.FindAll(relation =>
            schemas.Length == 0 || schemas.Any(schema => AreSame(relation.Schema, schema))
        );
        if (Array.Find(names, name => !inSchemas.Exists(relation => IsNamed(relation, name))) is { } missing)
        {
            throw new BadInputException($"The database has no table or view {missing}. Correct --table.");
        }

        return inSchemas.FindAll(relation =>
            names.Length == 0
                ? !ToolTables.Contains(relation.Name, StringComparer.OrdinalIgnoreCase)
                : names.Any(name => IsNamed(relation, name))
        );
    }

    private async Task<SourceTable?> ReadAsync(CatalogRelation relation)
    {
        if (!CanBeMapped(relation.Schema + relation.Name))
        {
            notes.Add($"{relation.Name} is left out: NHibernate cannot quote its name.");
            return null;
        }

        try
        {
            var stored = await database.Catalog.DescribeAsync(database.Connection, relation.SqlName, default);
            var columns = await ReadColumnsAsync(relation, stored?.Columns ?? []);
            return columns.Count == 0 ? null : new SourceTable(relation, stored!, columns);
        }
        catch (DbException failure) when (database.IsSqlite)
        {
            // A view can name a table or a function that does not exist.
            notes.Add($"{relation.Name} is left out, since it cannot be read: {failure.Message}");
            return null;
        }
    }

    private async Task<List<SourceColumn>> ReadColumnsAsync(CatalogRelation relation, List<CatalogColumn> stored)
    {
        var columns = new List<SourceColumn>();
        foreach (var column in stored.Where(column => !column.IsSystem))
        {
            var typed = database.IsSqlite
                ? await ColumnTypes.OfSqliteAsync(database, relation, column)
                : ColumnTypes.OfPostgreSql(column);
            if (typed is not null && CanBeMapped(column.Name) && CanBeAliased(column.Name))
            {
                columns.Add(typed);
                continue;
            }

            var reason = typed is null
                ? $"no C# type reads its values ({column.Type})"
                : "NHibernate cannot quote its name";
            var consequence = column is { IsRequired: true, HasDefault: false }
                ? " It is required, so inserts fail unless a trigger fills it."
                : "";
            notes.Add($"{relation.Name}.{column.Name} is left out: {reason}.{consequence}");
        }

        return columns;
    }

    private void AddForeignKeys(SourceTable table, List<SourceTable> tables)
    {
        foreach (
            var stored in table.Stored.ForeignKeys.OrderBy(key =>
                table.Stored.Columns.FindIndex(column => AreSame(column.Name, key.Columns[0]))
            )
        )
        {
            var candidates = tables.FindAll(other =>
                other.Relation.Schema == stored.Schema && AreSame(other.Relation.Name, stored.Table)
            );
            var key = Resolve(
                table,
                stored,
                candidates.Find(other => other.Relation.Name == stored.Table) ?? candidates.FirstOrDefault()
            );
            if (key is null)
            {
                notes.Add(
                    $"The foreign key {table.DisplayName} ({string.Join(", ", stored.Columns)}) has plain members: it matches no mapped key of {stored.Table}."
                );
            }
            else if (
                !table.ForeignKeys.Exists(other =>
                    other.Target == key.Target && other.Columns.SequenceEqual(key.Columns)
                )
            )
            {
                table.ForeignKeys.Add(key);
            }
        }
    }

    private static bool HoldsNumberAsText(SourceColumn column, SourceColumn target) =>
        column.Type == "string" && target.Type is "int" or "long" && Affinities.Of(column.Stored.Type) == Affinity.Text;

    /// <summary>Null unless the key refers to the id of its target, or to one unique column.</summary>
    private static SourceForeignKey? Resolve(SourceTable table, CatalogForeignKey stored, SourceTable? target)
    {
        if (target is not { Key.Length: > 0 } || table.Find(stored.Columns) is not { } columns)
        {
            return null;
        }

        var referred = stored.TargetColumns[0].Length == 0 ? target.Key : target.Find(stored.TargetColumns);
        if (referred?.Length != columns.Length || columns.Zip(referred, HoldsNumberAsText).Contains(true))
        {
            return null;
        }

        if (referred.ToHashSet().SetEquals(target.Key))
        {
            return new SourceForeignKey(
                [.. target.Key.Select(part => columns[Array.IndexOf(referred, part)])],
                target,
                target.Key
            );
        }

        var isPlainUniqueColumn =
            referred is [var only]
            && !target.Key.Contains(only)
            && !target.Stored.ForeignKeys.Exists(key =>
                key.Columns.Contains(only.Name, StringComparer.OrdinalIgnoreCase)
            );
        return isPlainUniqueColumn ? new SourceForeignKey(columns, target, referred) : null;
    }
}
