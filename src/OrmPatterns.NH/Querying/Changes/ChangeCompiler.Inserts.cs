using NHibernate;
using NHibernate.Id;
using NHibernate.Persister.Entity;

namespace OrmPatterns.NH.Querying;

/// <summary>This part inserts the rows of a query.</summary>
internal sealed partial class ChangeCompiler
{
    private ChangePlan Insert(EntityColumns entity)
    {
        var persister = entity.Persister;
        if (persister.PropertySpaces is not [var table])
        {
            throw new QueryException(
                $"{entity.Model.Name} has several tables, so a query cannot insert it. Use InsertAllAsync."
            );
        }

        var changes = ChangesOf(entity, row: null);
        var outer = new Scope(_context);
        var computed = _query.Nest(_context.Names.Alias());
        outer.Select.Add(computed.Alias, () => new SqlJoin(computed.Build()));
        var rows = SqlOptimizer.Optimize(
            outer.Select.Build([.. changes.Select(change => computed.Lift(change.Value))]),
            _context.Names
        );
        if (rows.IsGrouped || rows.IsPaged)
        {
            var derived = new SqlDerivedTable(_context.Names.Alias(), rows);
            rows = new SqlSelect
            {
                From = [new SqlJoin(derived)],
                Projection =
                [
                    .. rows.Projection.Select(column =>
                        column.Value is SqlParameter or SqlLiteral
                            ? column
                            : column with
                            {
                                Value = Sql.ColumnOf(derived.Alias, column),
                            }
                    ),
                ],
            };
        }

        List<SqlAssignment> assignments =
        [
            .. changes.Zip(rows.Projection, (change, column) => Assign(change, column.Value, table)),
            .. Generated(entity, changes),
        ];
        return new ChangePlan(
            [Command(StatementKind.Insert, table, writer => writer.WriteInsert(table, assignments, rows))],
            entity.Model
        );
    }

    /// <summary>The id and the discriminator, where the insert must give them.</summary>
    private IEnumerable<SqlAssignment> Generated(EntityColumns entity, List<ColumnChange> changes)
    {
        var persister = entity.Persister;
        if (
            persister is SingleTableEntityPersister
            && entity.Mapping is { Discriminator: not null, IsDiscriminatorInsertable: true }
            && entity.Discriminator(TargetAlias, false).Name is { } column
        )
        {
            yield return new SqlAssignment(
                column,
                null,
                new SqlCall(persister.DiscriminatorSQLValue, TypeMappings.String, IsNullable: false)
            );
        }

        if (
            changes.Exists(change => change.Column.Name == entity.Key[0].Name)
            || persister.IdentifierGenerator is IPostInsertIdentifierGenerator
        )
        {
            yield break;
        }

        if (persister.IdentifierGenerator is not SequenceGenerator sequence || sequence is SequenceHiLoGenerator)
        {
            throw new QueryException(
                $"The database cannot generate the ids of {entity.Model.Name} within an insert. Give the id a value, or use InsertAllAsync."
            );
        }

        var next = _context.Factory.Dialect.GetSelectSequenceNextValString(sequence.GeneratorKey());
        yield return new SqlAssignment(
            entity.Key[0].Name!,
            null,
            new SqlCall(next, entity.KeyTypes[0], IsNullable: false)
        );
    }
}
