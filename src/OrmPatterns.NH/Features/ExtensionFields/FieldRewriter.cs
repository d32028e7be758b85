using System.Linq.Expressions;
using NHibernate;
using NHibernate.Dialect.Function;
using NHibernate.Engine;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.ExtensionFields;

/// <summary>
/// Turns <c>x.Fields["size"].Number</c> into a subquery, which is null for a missing value. A comparison becomes a search
/// of the value table instead, which its index serves. The name is a parameter.
/// </summary>
internal sealed class FieldRewriter(FieldStore store, ISessionImplementor? session) : ExpressionVisitor
{
    private static readonly (ExpressionType Kind, string Sign)[] Comparisons =
    [
        (ExpressionType.Equal, "="),
        (ExpressionType.LessThan, "<"),
        (ExpressionType.LessThanOrEqual, "<="),
        (ExpressionType.GreaterThanOrEqual, ">="),
        (ExpressionType.GreaterThan, ">"),
    ];

    public static void Register(MappingModel model, FieldStore store)
    {
        foreach (var type in Enum.GetValues<FieldType>())
        {
            var (column, rows) = ($"f_.{FieldStore.ColumnOf(type)}", $"from {store.ValueTable} f_ where f_.name = ?2");
            Add(Tag(store, type, -1), store.Types[(int)type], $"(select {column} {rows} and ({store.Keys}) = (?1))");
            foreach (var (index, (_, sign)) in Comparisons.Index())
            {
                Add(
                    Tag(store, type, index),
                    NHibernateUtil.Boolean,
                    $"((?1) in (select {store.Keys} {rows} and {column} {sign} ?3))"
                );
            }
        }

        void Add(Type tag, IType result, string sql) =>
            model.Configuration.AddSqlFunction(EntityFunctions.NameOf(tag), new SQLFunctionTemplate(result, sql));
    }

    protected override Expression VisitBinary(BinaryExpression node)
    {
        var index = Array.FindIndex(Comparisons, comparison => comparison.Kind == node.NodeType);
        var (field, value) = Read(node.Left) is { } left ? (left, node.Right) : (Read(node.Right), node.Left);
        if (
            index < 0
            || field is not var (owner, name, type)
            || QueryCalls.HasFreeParameter(value)
            || (value is not MethodCallExpression { Method.Name: "MappedAs" } && QueryCalls.Evaluate(value) is null)
        )
        {
            return base.VisitBinary(node);
        }

        var given = value is MethodCallExpression { Method.Name: "MappedAs" }
            ? value
            : new Slots([], isKept: false).Add(store.Types[(int)type], _ => QueryCalls.Evaluate(value));
        return EntityFunctions.Call(
            Tag(store, type, value == node.Right || index == 0 ? index : Comparisons.Length - index),
            typeof(bool),
            owner,
            name,
            given
        );
    }

    protected override Expression VisitMember(MemberExpression node) =>
        Read(node) is var (owner, name, type)
            ? EntityFunctions.Call(Tag(store, type, -1), node.Type, owner, name)
            : base.VisitMember(node);

    // The rank of an array type tells the comparisons apart.
    private static Type Tag(FieldStore store, FieldType type, int comparison) =>
        typeof(Tuple<,,>).MakeGenericType(
            store.Entity,
            typeof(FieldValue).GetProperty($"{type}")!.PropertyType,
            typeof(FieldValue).MakeArrayType(comparison + 3)
        );

    private (Expression Owner, Expression Name, FieldType Type)? Read(Expression node)
    {
        if (
            (node is UnaryExpression { NodeType: ExpressionType.Convert } cast ? cast.Operand : node)
                is not MemberExpression
                {
                    Expression: MethodCallExpression
                    {
                        Method.Name: "get_Item",
                        Object: MemberExpression { Expression: { } owner } values,
                        Arguments: [var key]
                    },
                } access
            || values.Member.Name != store.Member
            || !store.Entity.IsAssignableFrom(owner.Type)
            || !QueryCalls.HasFreeParameter(owner)
        )
        {
            return null;
        }

        var type = Enum.TryParse<FieldType>(access.Member.Name, out var named)
            ? named
            : throw new QueryException("A query reads a field by its Text, Number, Boolean or Date.");
        var name =
            QueryCalls.Evaluate(key) as string
            ?? throw new QueryException("The name of a field in a query cannot be null, or depend on the row.");
        var known = session is null
            ? null
            : store
                .DefinitionsAsync(new QueryContext(session, IsAsync: false, default))
                .Now()
                .FindAll(field => field.Name == name);
        return known?.Exists(field => field.Type == type) != false
            ? (owner, Expression.Constant(name), type)
            : throw new InvalidSearchException(
                name,
                known is [var other, ..]
                    ? $"holds a {other.Type}, not a {type}."
                    : $"is not a field of {store.Entity.Name}."
            );
    }
}
