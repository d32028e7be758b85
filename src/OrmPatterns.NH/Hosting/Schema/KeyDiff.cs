using NHibernate.Mapping;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Hosting.Schema;

/// <summary>Finds the keys of one table that a migration adds and drops. An index of the application's that is not unique is never dropped.</summary>
internal sealed class KeyDiff(
    MappingModel model,
    SchemaStatements statements,
    Dictionary<Table, TableMatch> matches,
    MigrationDecisions decisions
)
{
    /// <summary>Adds to the change what must happen with it, and returns the statements that can follow the renames.</summary>
    public List<string> AddTo(TableChange change, TableMatch match)
    {
        ChangePrimaryKey(change, match);
        DropJsonIndexes(change, match);
        return
        [
            .. ChangeUniqueKeys(change, match),
            .. ChangeForeignKeys(change, match),
            .. statements.HelpfulIndexes(match.Mapped, column => !match.Columns.ContainsKey(column)),
        ];
    }

    private void ChangePrimaryKey(TableChange change, TableMatch match)
    {
        var wanted = match.Mapped.PrimaryKey?.Columns ?? [];
        var stored = match.Stored.Indexes.Find(index => index.IsPrimary);
        var hasOnlyUniqueKey =
            stored is null
            && match.Stored.Indexes.Exists(index => index.IsUnique && match.AreSame(wanted, index.Columns));
        if (wanted.Count == 0 || hasOnlyUniqueKey || (stored is not null && match.AreSame(wanted, stored.Columns)))
        {
            return;
        }

        if (stored is not null)
        {
            change.DroppedKeys.Add(stored);
        }

        change.AddedConstraints.Add($"primary key ({OldNames(match.Mapped, wanted)})");
    }

    /// <summary>The index of a path would keep its column from becoming anything but JSON.</summary>
    private void DropJsonIndexes(TableChange change, TableMatch match)
    {
        var prefixes = change
            .ChangedColumns.Where(column => column.Type is not null)
            .Where(column =>
                match.Stored.Columns.Exists(stored => stored.Name == column.Name && stored.Type is "json" or "jsonb")
            )
            .Where(column => !column.Type!.StartsWith("json", StringComparison.OrdinalIgnoreCase))
            .Select(column => $"ix_{match.Relation.Name}_{column.Name}_");
        change.DroppedKeys.AddRange(
            from index in match.Stored.Indexes
            where index is { Columns: [""], IsUnique: false, IsUniqueInPart: false }
            where prefixes.Any(prefix => index.Name.StartsWith(prefix, StringComparison.OrdinalIgnoreCase))
            where !model.OwnObjects.Exists(own => own.Name == index.Name)
            select index
        );
    }

    private IEnumerable<string> ChangeUniqueKeys(TableChange change, TableMatch match)
    {
        var wanted = model.UniqueKeysOf(match.Mapped).ToList();
        var stored = match.Stored.Indexes.FindAll(index => index.IsUnique || index.IsUniqueInPart);

        var unwanted = stored.Where(index =>
            !index.IsPrimary && !wanted.Exists(key => IsSame(key, index)) && CouldBeDeclared(match, index, wanted)
        );
        change.DroppedKeys.AddRange(decisions.KeepsUnmapped ? [] : unwanted);
        return wanted.Where(key => !stored.Exists(index => IsSame(key, index))).Select(statements.CreateIndex);

        bool IsSame(UniqueIndex key, CatalogIndex index) =>
            match.AreSame(key.Columns, index.Columns) && index.IsUniqueInPart == (key.Where is not null);
    }

    /// <summary>
    /// Whether a key may come from an earlier map. A Fluent map cannot put a unique key on an expression or on a part
    /// of the id, and only soft delete makes a partial one.
    /// </summary>
    private bool CouldBeDeclared(TableMatch match, CatalogIndex index, List<UniqueIndex> wanted)
    {
        if (HasGeneratedName(match, index) || wanted.Exists(key => match.AreSame(key.Columns, index.Columns)))
        {
            return true;
        }

        var id = match.Mapped.PrimaryKey?.Columns ?? [];
        return index.IsUnique
            && index.Columns.All(name => match.IsMapped(name) && !id.Any(column => match.AreSame([column], [name])));
    }

    private bool HasGeneratedName(TableMatch match, CatalogIndex index)
    {
        var columns = index.Columns.SelectMany(name =>
            match.Columns.Keys.Where(column => match.AreSame([column], [name]))
        );
        return index.Name == statements.IndexName(match.Mapped, [.. columns], unique: true);
    }

    private List<string> ChangeForeignKeys(TableChange change, TableMatch match)
    {
        var later = new List<string>();
        var wanted = statements.ForeignKeysOf(match.Mapped).ToList();
        var missing = wanted.FindAll(key => !match.Stored.ForeignKeys.Exists(stored => IsSame(key, stored)));
        foreach (var key in missing)
        {
            if (model.Dialect.SupportsForeignKeyConstraintInAlterTable)
            {
                later.Add(statements.CreateForeignKey(key));
            }
            else
            {
                change.AddedConstraints.Add(Constraint(key));
            }
        }

        // A foreign key on a plain member is not the map's to declare, so only one that a reference contradicts goes.
        var contradicted = match.Stored.ForeignKeys.Where(stored =>
            !wanted.Exists(key => IsSame(key, stored)) && missing.Exists(key => Replaces(key, stored))
        );
        change.DroppedForeignKeys.AddRange(contradicted);
        return later;

        bool IsSame(ForeignKey key, CatalogForeignKey stored) =>
            match.AreSame(key.Columns, stored.Columns) && HaveSameTarget(key, stored);

        bool Replaces(ForeignKey key, CatalogForeignKey stored) =>
            match.AreSame(key.Columns, stored.Columns)
            || (
                HaveSameTarget(key, stored)
                && key.ColumnSpan != stored.Columns.Length
                && stored.Columns.Any(name => key.Columns.Any(column => match.AreSame([column], [name])))
            );
    }

    private bool HaveSameTarget(ForeignKey key, CatalogForeignKey stored) =>
        model
            .TablesWithKeyOf(key)
            .Any(table => MigrationDecisions.AreSame(matches.GetValueOrDefault(table)?.Relation.Name, stored.Table));

    private string Constraint(ForeignKey key)
    {
        var target = matches.GetValueOrDefault(key.ReferencedTable)?.Relation.SqlName
            ?? model.SqlName(key.ReferencedTable);
        var targetColumns = key.IsReferenceToPrimaryKey
            ? ""
            : $" ({OldNames(key.ReferencedTable, key.ReferencedColumns)})";
        return $"foreign key ({OldNames(key.Table, key.Columns)}) references {target}{targetColumns}{(key.CascadeDeleteEnabled ? " on delete cascade" : "")}";
    }

    private string OldNames(Table table, IEnumerable<Column> columns) =>
        string.Join(
            ", ",
            columns.Select(column =>
                matches.GetValueOrDefault(table)?.Columns.GetValueOrDefault(column) is { } stored
                    ? Catalog.Quote(stored.Name)
                    : column.GetQuotedName(model.Dialect)
            )
        );
}
