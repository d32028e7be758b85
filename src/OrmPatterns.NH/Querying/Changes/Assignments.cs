using System.Linq.Expressions;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Linq;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>A new value for one column.</summary>
/// <param name="Member">The path of the member that has the column.</param>
/// <param name="Column">The column.</param>
/// <param name="Value">The value.</param>
internal sealed record ColumnChange(string Member, SqlColumn Column, SqlExpression Value);

/// <summary>The new values that an update or an insert gives to members.</summary>
internal static class Assignments
{
    /// <summary>
    /// Splits a change into the members that it sets and a query of arrays, each with the element and then its new
    /// values. NHibernate ends the original query with a block that assigns to variables named after the members.
    /// </summary>
    public static (string Members, Expression Query) TakeApart(Expression query, QueryMode mode)
    {
        if (mode == QueryMode.Delete)
        {
            return ("", QueryCalls.Select(query, row => QueryCalls.Row([row])));
        }

        var call = (MethodCallExpression)query;
        var selector = QueryCalls.LambdaOf(call)!;
        var assignments = ((BlockExpression)selector.Body).Expressions.Cast<BinaryExpression>().ToList();
        var values = Expression.Lambda(
            QueryCalls.Row(assignments.Select(assignment => assignment.Right).Prepend(selector.Parameters[0])),
            selector.Parameters
        );
        var members = string.Join(',', assignments.Select(assignment => ((ParameterExpression)assignment.Left).Name));
        return (members, QueryCalls.Select(call.Arguments[0], row => QueryCalls.Inline(values, row)));
    }

    /// <param name="scope">Where the value is read.</param>
    /// <param name="target">The entity whose columns are meant.</param>
    /// <param name="path">The member.</param>
    /// <param name="value">Its new value.</param>
    public static IEnumerable<ColumnChange> Of(Scope scope, TableNode target, string path, Expression value)
    {
        var member = path.Split('.')
            .Aggregate((Expression?)target, (owner, name) => owner switch
                {
                    EntityNode entity when entity == target || name == entity.Entity.Persister.IdentifierPropertyName =>
                        scope.ReadProperty(entity, name, typeof(object)),
                    ComponentNode component => scope.ReadPart(component, name, typeof(object)),
                    _ => null,
                });
        var isOneToOne = target.Entity.Persister.TryToType(path, out var mapped) && mapped is OneToOneType;
        var changes =
            member is ValueNode or ReferenceNode or ComponentNode && !isOneToOne
                ? Pair(scope, (RowNode)member, scope.StripConversions(value)).ToList()
                : [];
        if (changes.Count == 0 || changes.Exists(change => change.Column is not SqlColumn { Name: not null }))
        {
            throw new QueryException(
                $"{target.Description}.{path} is not mapped to a column of its own, so it cannot be set."
            );
        }

        return changes.Select(change => new ColumnChange(path, (SqlColumn)change.Column, change.Value));
    }

    private static IEnumerable<(SqlExpression Column, SqlExpression Value)> Pair(
        Scope scope,
        RowNode member,
        Expression value
    )
    {
        if (member is ValueNode single)
        {
            return [(single.Value, Stored(scope, value, single.Value.TypeMapping))];
        }

        var columns = member is ReferenceNode reference ? reference.ForeignKey : ((ComponentNode)member).Columns;
        if (scope.IsNullValue(value))
        {
            return columns.Select(column => (column, Sql.Null(column.TypeMapping)));
        }

        if (value.IsEvaluable())
        {
            var parts = PartsOf(member, scope.Context.ValueOf(value));
            return columns.Select(
                (column, i) =>
                    (
                        column,
                        (SqlExpression)
                            new SqlParameter(parts.Map(values => ((List<object?>)values!)[i]), column.TypeMapping)
                    )
            );
        }

        return (member, scope.Resolve(scope.Flatten(value).Node)) switch
        {
            (ReferenceNode { Kind.UniqueKey: { } name }, EntityNode entity) => columns.Zip(
                scope.KeyOf(scope.TableOf(entity), name)
            ),
            (ReferenceNode, EntityNode entity) => columns.Zip(scope.KeyOf(entity)),
            (ComponentNode { Mapping: IAbstractComponentType mapping } component, var whole) =>
                mapping.PropertyNames.SelectMany(name =>
                    Pair(
                        scope,
                        (RowNode)scope.ReadPart(component, name, typeof(object))!,
                        scope.StripConversions(Expression.PropertyOrField(whole, name))
                    )
                ),
            _ => throw scope.Context.Refuse(
                value,
                $"It cannot be stored in {member.Description}. Give it an entity from the query, or one from Load."
            ),
        };
    }

    private static QueryValue PartsOf(RowNode member, QueryValue value)
    {
        var type = member is ReferenceNode reference
            ? new ManyToOneType(
                reference.Entity.Persister.EntityName,
                reference.Kind.UniqueKey,
                false,
                false,
                false,
                false,
                null
            )
            : ((ComponentNode)member).Mapping;
        return QueryValue.Once(call =>
        {
            var parts = new List<object?>();
            var assigned = value.Read(call);
            if (
                type is EntityType target
                && ForeignKeys.IsTransientFast(target.GetAssociatedEntityName(), assigned, call.Session) == true
            )
            {
                throw new TransientObjectException(
                    $"The {Names.Short(target.GetAssociatedEntityName())} that the update refers to has not been saved. Save it first."
                );
            }

            ComparedColumns.Split(type, assigned, call.Session, parts);
            return parts;
        });
    }

    private static SqlExpression StoredTime(Scope scope, Expression node, SqlExpression value, IType type)
    {
        if (value.IsNullLiteral() || value.TypeMapping.Name == type.Name)
        {
            return value;
        }

        if (
            TypeMappings.KindOf(type) == ValueKind.TimeOfDay
            && TypeMappings.KindOf(value.TypeMapping) != ValueKind.TimeOfDay
        )
        {
            throw scope.Context.Refuse(
                node,
                "It may be no time of day, which is all that its column holds. Change the loaded entities."
            );
        }

        if (TypeMappings.KindOf(type) == ValueKind.Duration)
        {
            return scope.TicksOf(value);
        }

        // Saving an entity drops the time as well.
        return TypeMappings.DbTypeOf(type) == System.Data.DbType.Date
            ? scope.Context.Call(SqlFunction.Date, type, value)
            : value;
    }

    /// <summary>The value in the stored format of the column's type.</summary>
    private static SqlExpression Stored(Scope scope, Expression node, IType type)
    {
        var value = scope.ToSql(node, type);
        var columnType = QueryCalls.UnwrapNullable(type.ReturnedClass);
        if (
            value is SqlParameter parameter
            && node.IsEvaluable()
            && QueryCalls.UnwrapNullable(value.TypeMapping.ReturnedClass) == columnType
        )
        {
            return parameter with { TypeMapping = type };
        }

        if (value is SqlParameter)
        {
            return value;
        }

        scope.RefuseMixing(value, type);
        if (columnType == typeof(TimeSpan) || columnType == typeof(DateTime))
        {
            return StoredTime(scope, node, value, type);
        }

        if (value.IsNullLiteral() || value.TypeMapping.GetType() == type.GetType())
        {
            return value;
        }

        if (columnType.IsEnum)
        {
            return Enums.IsCoded(type) ? scope.Recode(value, type) : scope.NumberOf(value);
        }

        if (columnType != typeof(bool))
        {
            return value;
        }

        if (StoredValueType.KindOf(type) == ValueKind.Boolean)
        {
            return Values.PlainBoolean(value);
        }

        return Sql.Case(
            Sql.AsCondition(value),
            new SqlParameter(QueryValue.Constant(true), type),
            Sql.OnlyIf(Sql.IsNotNull(value), new SqlParameter(QueryValue.Constant(false), type))
        );
    }
}
