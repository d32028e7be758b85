using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>Follows a reference to the same class, up or down, in one recursive subquery.</summary>
internal static class TreeOperators
{
    // Above this, a depth is no guard against a cycle.
    private const int SmallDepth = 1000;

    /// <summary>The entities whose ids the walk reaches, so that further operators apply as to any query of them.</summary>
    public static SequenceQuery? ApplyTreeOperator(this Scope scope, MethodCallExpression call)
    {
        if (!QueryCalls.IsTreeOperator(call))
        {
            return null;
        }

        if (!call.Arguments[2].IsEvaluable())
        {
            throw scope.Context.Refuse(
                call.Arguments[2],
                "The depth of a tree must be the same for all rows. Pass it as a variable."
            );
        }

        var walk = new Walk(scope, call);
        var result = scope.Sequence(walk.Root);
        result.Select.Where.Add(
            new SqlInSubquery(IsNullable: false)
            {
                Operands = [.. scope.Inside(result).KeyOf(walk.EntityOf(result))],
                Subquery = walk.ReachedIds(),
            }
        );
        return result;
    }

    /// <summary>
    /// A row of the recursion has the id that its walk started from, the id that it has reached, and where it goes on. A walk stops at
    /// its own start, and UNION drops a row that it has seen, so a cycle ends.
    /// </summary>
    private sealed class Walk(Scope scope, MethodCallExpression call)
    {
        private readonly string _table = scope.Context.Names.Alias("walk");
        private readonly bool _goesUp = call.Method.Name == "Ancestors";
        private readonly bool _hasDepth = !scope.Context.IsNull(call.Arguments[2]);

        public QueryRootNode Root { get; } = new(QueryCalls.ElementOf(call), QueryCalls.ElementOf(call).FullName!);

        public EntityNode EntityOf(SequenceQuery query) =>
            scope.Inside(query).Resolve(query.Element) as EntityNode
            ?? throw scope.Context.Refuse(call, "A tree starts from the entities of one mapped class.");

        public SqlSelect ReachedIds()
        {
            var start = Start();
            var alias = scope.Context.Names.Alias("tree");
            var rows = new SqlSetOperation(alias, "union", start, Step(start)) { RecursiveName = _table };
            var (origin, reached, _) = ColumnsOf(alias, start);
            return new SqlSelect
            {
                Projection = [.. reached.Select(column => new SqlProjection(((SqlColumn)column).Name!, column))],
                From = [new SqlJoin(rows)],
                Where = Sql.Not(References.KeysMatch(origin, reached)),
            };
        }

        private static SqlSelect WithColumns(SelectBuilder select, IEnumerable<SqlExpression> values) =>
            select.Build() with
            {
                Projection =
                [
                    .. values.Select((value, i) => new SqlProjection(FormattableString.Invariant($"c{i}"), value)),
                ],
            };

        private SqlSelect Start()
        {
            var query = scope.Sequence(call.Arguments[0]);
            scope.NestIfPagedOrLocked(query);
            var inner = scope.Inside(query);
            var entity = inner.TableOf(EntityOf(query));
            SqlExpression[] depth = _hasDepth ? [Sql.Number(0)] : [];
            return WithColumns(query.Select, [.. entity.Key, .. entity.Key, .. NextOf(inner, entity), .. depth]);
        }

        private SqlSelect Step(SqlSelect start)
        {
            var query = scope.Sequence(Root);
            var inner = scope.Inside(query);
            var entity = (TableNode)EntityOf(query);
            var alias = scope.Context.Names.Alias("step");
            var (origin, _, next) = ColumnsOf(alias, start);
            var joinKey = _goesUp ? entity.Key : ParentKeyOf(inner, entity);
            var isNextStep = Sql.And(
                References.KeysMatch(joinKey, next),
                Sql.Not(References.KeysMatch(entity.Key, origin))
            );
            List<SqlExpression> columns = [.. origin, .. entity.Key, .. NextOf(inner, entity)];
            if (_hasDepth)
            {
                var depth = Sql.ColumnOf(alias, start.Projection[^1]);
                query.Select.Where.Add(IsBelowLimit(depth));
                columns.Add(Sql.Call("{0} + 1", TypeMappings.Int32, depth));
            }

            query.Select.Add(alias, () => new SqlJoin(new SqlTable(alias, _table), JoinKind.Inner, isNextStep));
            return WithColumns(query.Select, columns);
        }

        /// <summary>Rows of different depths are not alike, so a walk into a cycle would go round it until the limit.</summary>
        private SqlExpression IsBelowLimit(SqlExpression depth)
        {
            var limit = call.Arguments[2];
            var isBelow = Sql.Compare(Comparator.Less, depth, scope.ToSql(limit));
            if (!_goesUp || scope.Context.Holds(limit, value => (int)value! <= SmallDepth))
            {
                return isBelow;
            }

            return Sql.And(
                isBelow,
                Sql.Compare(Comparator.Less, depth, scope.ToSql(QueryCalls.Call(Root, nameof(Queryable.LongCount))))
            );
        }

        private IReadOnlyList<SqlExpression> NextOf(Scope inner, TableNode entity) =>
            _goesUp ? ParentKeyOf(inner, entity) : entity.Key;

        private IReadOnlyList<SqlExpression> ParentKeyOf(Scope inner, TableNode entity)
        {
            var parent = scope.LambdaAt(call, 1);
            if (
                inner.Resolve(QueryCalls.Inline(parent, entity)) is not EntityNode reference
                || reference.Entity.Persister.RootEntityName != entity.Entity.Persister.RootEntityName
            )
            {
                throw scope.Context.Refuse(parent.Body, "A tree follows a mapped reference to the same class.");
            }

            return inner.KeyOf(reference);
        }

        private (SqlExpression[] Origin, SqlExpression[] Reached, SqlExpression[] Next) ColumnsOf(
            string alias,
            SqlSelect start
        )
        {
            SqlExpression[] columns = [.. start.Projection.Select(column => Sql.ColumnOf(alias, column))];
            var width = (columns.Length - (_hasDepth ? 1 : 0)) / 3;
            return (columns[..width], columns[width..(2 * width)], columns[(2 * width)..(3 * width)]);
        }
    }
}
