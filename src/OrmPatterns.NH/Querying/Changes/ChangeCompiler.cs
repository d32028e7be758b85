using System.Collections.ObjectModel;
using System.Linq.Expressions;
using NHibernate;
using NHibernate.Linq;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>Makes the statements of an update, delete or insert. They touch the rows that the query would read.</summary>
internal sealed partial class ChangeCompiler
{
    private const string TargetAlias = "target_";

    private readonly TranslationContext _context;
    private readonly WritingContext _writing;
    private readonly SequenceQuery _query;
    private readonly Scope _scope;
    private readonly ReadOnlyCollection<Expression> _row;
    private readonly EntityNode? _entity;
    private readonly ChangeKind _kind;

    private ChangeCompiler(TranslationContext context, Expression query, ChangeKind kind)
    {
        var outer = new Scope(context);
        _context = context;
        _kind = kind;
        _writing = QueryCompiler.WritingContextOf(context);
        _query = outer.Sequence(query);
        _scope = outer.Inside(_query);
        _row = ((NewArrayExpression)_scope.Resolve(_query.Element)).Expressions;
        var element = _scope.StripConversions(_row[0]);
        if (element is ConditionalExpression && kind.Mode != QueryMode.Insert)
        {
            element = _scope.StripConversions(_scope.Flatten(element).Node);
        }

        _entity = element as EntityNode;
        _query.MakeOrderStable();
        _query.Select.OrderBy = _query.Select.IsPaged ? _query.Order : [];
    }

    /// <summary>Compiles one plan, or for a query of an interface, one for each class that implements it.</summary>
    public static List<ChangePlan> Compile(TranslationContext context, Expression query, ChangeKind kind)
    {
        var (start, calls) = QueryCalls.Chain(query);
        var isPlain = calls.TrueForAll(call => call == query || call.Method.Name == nameof(Queryable.Where));
        if (
            kind.Mode == QueryMode.Insert
            || !isPlain
            || start is not QueryRootNode root
            || context.Factory.GetImplementors(root.EntityName) is not [_, _, ..] names
        )
        {
            return [new ChangeCompiler(context, query, kind).Compile(query)];
        }

        var queries = names.Select(name =>
            QueryCalls.Rebuild(new QueryRootNode(root.Element, name) { IsOneClass = true }, calls)
        );
        return [.. queries.Select(classQuery => new ChangeCompiler(context, classQuery, kind).Compile(classQuery))];
    }

    private static SqlAssignment Assign(ColumnChange change, SqlExpression value, string table)
    {
        var stored = change.Column.Stored?.Columns;
        if (stored is null)
        {
            return new SqlAssignment(change.Column.Name!, null, value);
        }

        var mapped = Array.Find(stored, column => column.Table == table) ?? stored[0];
        return new SqlAssignment(change.Column.Name!, mapped, value);
    }

    private ChangePlan Compile(Expression query)
    {
        if (_kind.Mode == QueryMode.Insert)
        {
            return Insert(_context.Catalog.Entity(EntityModel.Of(_context.Factory, _kind.Target).Persister.EntityName));
        }

        if (_entity is not { } entity)
        {
            throw _context.Refuse(
                ((MethodCallExpression)query).Arguments[0],
                "Only entities of one hierarchy can be updated or deleted. Select the entity last."
            );
        }

        var target = _context.Catalog.Entity(entity.View.Class.EntityName);
        var persister = target.Persister;
        var table = _scope.TableOf(entity);
        var changes = _kind.Mode == QueryMode.Delete ? [] : ChangesOf(target, table);
        var keys = _scope.KeyOf(table);
        if (persister.ConstraintOrderedTableNameClosure is [var only])
        {
            return new ChangePlan(
                [Change(only, persister.ConstraintOrderedTableKeyColumnClosure[0], target, keys, changes)],
                target.Model
            );
        }

        return ChangeEachTable(target, keys, changes);
    }

    /// <summary>
    /// The columns to set: those that the query names, those that features add, and the version. An insert has no row.
    /// </summary>
    private List<ColumnChange> ChangesOf(EntityColumns entity, TableNode? row)
    {
        var target = new TableNode(
            new EntityView(entity, entity.Model.Type, entity.Model.Name),
            TargetAlias,
            isOptional: false
        );
        var members = _kind.Members.Split(',', StringSplitOptions.RemoveEmptyEntries);
        var changes = members
            .Zip(_row.Skip(1))
            .SelectMany(pair => Assignments.Of(_scope, target, pair.First, pair.Second))
            .ToList();
        foreach (var rule in ChangeFeatures.Of(_context.Factory).Rules)
        {
            rule.Apply(
                _scope,
                entity,
                changes,
                row is null ? (member, value) => Assignments.Of(_scope, target, member, value) : null
            );
        }

        var persister = entity.Persister;
        if (_kind.Mode == QueryMode.UpdateVersioned && !persister.IsVersioned)
        {
            throw new QueryException(
                $"{entity.Model.Name} has no version, so UpdateVersioned does not apply to it. Use Update."
            );
        }

        if (persister.IsVersioned && _kind.Mode != QueryMode.Update && !members.Contains(entity.Mapping.Version.Name))
        {
            var version = entity.Of(entity.Mapping.Version);
            var seed = new SqlParameter(
                QueryValue.Once(call => persister.VersionType.Seed(call.Session)),
                persister.VersionType
            );
            var isCounter =
                row is not null
                && TypeMappings.IsInteger(persister.VersionType)
                && persister.VersionType is not TicksType;
            var next = isCounter
                ? Sql.Call("{0} + 1", persister.VersionType, _scope.ColumnsOf(row!, version)[0])
                : seed;
            if (!persister.IsVersionPropertyGenerated)
            {
                var column = (SqlColumn)_scope.ColumnsOf(target, version)[0];
                changes.Add(new ColumnChange(version.Mapping.Name, column, next));
            }
        }

        return changes;
    }

    /// <summary>Changes the rows of one table that have these keys in the query.</summary>
    private CommandTemplate Change(
        string tableName,
        string[] keyNames,
        EntityColumns entity,
        IReadOnlyList<SqlExpression> keys,
        List<ColumnChange> changes
    )
    {
        var rows = SqlOptimizer.Optimize(
            _query.Select.Build([.. keys, .. changes.Select(change => change.Value)]),
            _context.Names
        );
        var values = rows.Projection.Skip(keys.Count).ToList();
        var sourceTable = rows
            .From.Select(join => join.Source)
            .OfType<SqlTable>()
            .FirstOrDefault(table =>
                table.Name == tableName
                && rows.Projection[0].Value is SqlColumn key
                && key.Text == $"{table.Alias}.{keyNames[0]}"
            );
        var table = new SqlTable(sourceTable?.Alias ?? TargetAlias, tableName);
        var key = KeyIn(table.Alias, keyNames, entity);

        // SQLite would let a subquery see the rows that the update has changed so far.
        var readsOnlyOwnRow = values.TrueForAll(column =>
            column.Value.Nodes().All(node => node.Subquery is null && (node is not SqlColumn read || IsOf(table, read)))
        );
        if (!readsOnlyOwnRow)
        {
            table = table with { Alias = TargetAlias };
            var computed = new SqlDerivedTable(_context.Names.Alias(), rows);
            var assignments = changes
                .Zip(values, (change, column) =>
                    Assign(
                        change,
                        column.Value.Columns().Any() || column.Value.HasSubquery()
                            ? Sql.ColumnOf(computed.Alias, column)
                            : column.Value,
                        tableName
                    )
                )
                .ToList();
            var match = References.KeysMatch(
                KeyIn(TargetAlias, keyNames, entity),
                rows.Projection.Take(keys.Count).Select(column => Sql.ColumnOf(computed.Alias, column))
            );
            return Command(StatementKind.Update, tableName, writer =>
                writer.WriteUpdate(table, assignments, computed, match)
            );
        }

        var isPlain =
            sourceTable is not null
            && rows is { From.Count: 1, IsPaged: false, IsGrouped: false }
            && entity.Persister.ConstraintOrderedTableNameClosure.Length == 1;
        var keysOnly = Pruner.Prune(rows with { Projection = [.. rows.Projection.Take(keys.Count)] });
        var where = isPlain
            ? rows.Where
            : new SqlInSubquery(IsNullable: true) { Operands = [.. key], Subquery = keysOnly };
        return Change(
            table,
            [.. changes.Zip(values, (change, column) => Assign(change, column.Value, tableName))],
            where
        );

        static bool IsOf(SqlTable table, SqlColumn column) => column.Text == $"{table.Alias}.{column.Name}";
    }

    private CommandTemplate Change(SqlTable table, List<SqlAssignment> assignments, SqlExpression where) =>
        _kind.Mode == QueryMode.Delete
            ? Command(StatementKind.Delete, table.Name, writer => writer.WriteDelete(table, where))
            : Command(StatementKind.Update, table.Name, writer =>
                writer.WriteUpdate(table, assignments, values: null, where)
            );

    private static List<SqlExpression> KeyIn(string alias, string[] names, EntityColumns entity) =>
        [
            .. names.Select(
                (name, i) =>
                    new SqlColumn(alias, $"{alias}.{name}", entity.KeyTypes[i], IsNullable: false)
                    {
                        Name = name,
                        Stored = entity.Key[i].Stored,
                    }
            ),
        ];

    private CommandTemplate Command(StatementKind kind, string table, Func<SqlWriter, string> write) =>
        new(CompiledStatement.Change(_writing, kind, table, write), _context.Factory);
}
