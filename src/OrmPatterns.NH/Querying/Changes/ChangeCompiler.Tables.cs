using NHibernate.Linq;
using NHibernate.Persister.Entity;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>This part changes an entity that has several tables.</summary>
internal sealed partial class ChangeCompiler
{
    /// <summary>The first change could make a row stop matching. So the keys are read first, and each table is changed by those.</summary>
    private ChangePlan ChangeEachTable(
        EntityColumns entity,
        IReadOnlyList<SqlExpression> keys,
        List<ColumnChange> changes
    )
    {
        var persister = entity.Persister;
        var found = QueryValue.Supplied();
        var matching = ReaderOf(_query.Select.Build(keys));
        var types = entity.KeyTypes;
        var list = found.Map(rows => new KeyList(types, (List<object?[]>)rows!));
        var statements = new List<CommandTemplate>();
        var changed = new HashSet<MappedColumn>();

        // Statements that set only constants go last, so that the others read the old values.
        var constantStatements = new List<CommandTemplate>();
        foreach (
            var (table, keyNames) in persister.ConstraintOrderedTableNameClosure.Zip(
                persister.ConstraintOrderedTableKeyColumnClosure
            )
        )
        {
            var tableChanges = changes.FindAll(change =>
                persister is UnionSubclassEntityPersister || TableOf(change) == table
            );
            if (tableChanges.Count == 0 && _kind.Mode != QueryMode.Delete)
            {
                continue;
            }

            if (IsOptional(entity, table) && tableChanges.Exists(change => !change.Value.IsNullLiteral()))
            {
                statements.Add(AddMissingRows(table, keyNames, entity, list));
            }

            if (tableChanges.TrueForAll(change => !change.Value.Columns().Any() && !change.Value.HasSubquery()))
            {
                constantStatements.Add(
                    Change(
                        new SqlTable(TargetAlias, table),
                        tableChanges.ConvertAll(change => Assign(change, change.Value, table)),
                        Sql.InList(KeyIn(TargetAlias, keyNames, entity), list)
                    )
                );
                continue;
            }

            statements.Add(ChangeFromRow(table, keyNames, entity, tableChanges, list, changed));
            changed.UnionWith(tableChanges.SelectMany(change => change.Column.Stored?.Columns ?? []));
        }

        return new ChangePlan([.. statements, .. constantStatements], entity.Model) { Matching = (matching, found) };

        string TableOf(ColumnChange change) =>
            persister.GetSubclassTableName(persister.GetSubclassPropertyTableNumber(change.Member));
    }

    private bool IsOptional(EntityColumns entity, string table)
    {
        var factory = _context.Factory;
        return entity.Mapping.JoinClosureIterator.Any(join =>
            join is { IsOptional: true, IsInverse: false }
            && join.Table.GetQualifiedName(
                factory.Dialect,
                factory.Settings.DefaultCatalogName,
                factory.Settings.DefaultSchemaName
            ) == table
        );
    }

    /// <summary>
    /// Inserts the rows that an optional table lacks. An entity has no row there while all its members in that table
    /// are null.
    /// </summary>
    private CommandTemplate AddMissingRows(string table, string[] keyNames, EntityColumns entity, QueryValue list)
    {
        var root = new SqlTable(_context.Names.Alias(), entity.Persister.RootTableName);
        var keys = KeyIn(root.Alias, entity.Persister.RootTableKeyColumnNames, entity);
        var present = new SqlSelect
        {
            From = [new SqlJoin(new SqlTable(TargetAlias, table))],
            Where = References.KeysMatch(KeyIn(TargetAlias, keyNames, entity), keys),
        };
        var missing = new SqlSelect
        {
            From = [new SqlJoin(root)],
            Where = Sql.And(Sql.InList(keys, list), Sql.Not(Sql.Exists(present))),
        };
        var assignments = keyNames
            .Zip(keys, (name, key) => new SqlAssignment(name, ((SqlColumn)key).Stored?.Columns[0], key))
            .ToList();
        return Command(StatementKind.Insert, table, writer => writer.WriteInsert(table, assignments, missing));
    }

    /// <summary>Computes the values for one table from the entities with the keys that were found.</summary>
    private CommandTemplate ChangeFromRow(
        string table,
        string[] keyNames,
        EntityColumns entity,
        List<ColumnChange> changes,
        QueryValue list,
        HashSet<MappedColumn> changedBefore
    )
    {
        var keys = _scope.KeyOf(_entity!);
        var select = _query.Select;
        select.Where.Clear();
        select.Where.Add(Sql.InList(keys, list));
        select.Limit = null;
        select.Offset = null;
        select.OrderBy = [];
        if (changes.Find(change => ReadsChanged(change.Value, entity, changedBefore)) is { } late)
        {
            throw _context.Refuse(
                _query.Element,
                $"{late.Member} is computed from a member in another table, which the same update changes. Read the values first, or make two updates."
            );
        }

        return Change(table, keyNames, entity, keys, changes);
    }

    /// <summary>Whether the value would show what an earlier statement of this update has written.</summary>
    private bool ReadsChanged(SqlExpression value, EntityColumns entity, HashSet<MappedColumn> changed)
    {
        if (changed.Count == 0)
        {
            return false;
        }

        var selects = SqlOptimizer.Simplify(_query.Select.Build(value)).Selects().ToList();

        // In a hierarchy with a table for each class, the row itself is in no table that was changed before.
        var usesOfHierarchy = selects
            .SelectMany(select => select.From)
            .Count(join => (join.Source as SqlTable)?.Entity?.RootEntityName == entity.Persister.RootEntityName);
        if (entity.Persister is UnionSubclassEntityPersister && usesOfHierarchy < 2)
        {
            return false;
        }

        return selects
            .SelectMany(select => select.Columns())
            .Any(column => changed.Overlaps(column.Stored?.Columns ?? []));
    }

    private RowReader ReaderOf(SqlSelect select)
    {
        var layout = new RowLayout();
        layout.Slots.AddRange(
            select.Projection.Select(column => new Slot(
                column.Value.TypeMapping,
                [AliasGenerator.Unquoted(column.Name)]
            ))
        );
        var statement = CompiledStatement.Query(_writing, SqlOptimizer.Optimize(select, _context.Names));
        return new RowReader(new CommandTemplate(statement, _context.Factory), layout, _context.Factory);
    }
}
