using System.Globalization;
using System.Linq.Expressions;
using NHibernate.Proxy;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>Makes a record from the first slots of a row.</summary>
internal sealed record RecordReader(Func<RowCursor, object> FromCursor, Func<object?[], object> FromSlots);

/// <summary>Stands in a result for a record that generated code makes.</summary>
internal sealed class RecordNode(ResultLevel level, RecordReader reader) : LeafNode(typeof(object))
{
    public ResultLevel Level { get; } = level;

    public RecordReader Reader { get; } = reader;
}

/// <summary>Turns the slots of a row into a result. Each way to do that is compiled when it is first needed.</summary>
internal sealed class ResultMaterializer
{
    private readonly Lazy<Func<object?[], QueryArguments, object?>> _fromSlots;
    private readonly Func<RowCursor, object?>? _fromCursor;
    private readonly TieredDelegate? _tiered;

    /// <param name="level">The statement of the results.</param>
    /// <param name="result">In terms of slots.</param>
    /// <param name="runsNoUserCode">Whether it may run while the reader is open.</param>
    public ResultMaterializer(ResultLevel level, Expression result, bool runsNoUserCode)
    {
        var canUseCursor = !level.HasLists && level.Fetches.Count == 0 && level.Layout.Collections.Count == 0;
        if (
            Unboxed(result) is SlotNode slot
            && level.Layout.Slots[slot.Index].Entity is int place
            && level.Layout.Entities[place].Persister.MappedClass?.IsAssignableTo(slot.Type) == true
        )
        {
            var index = slot.Index;
            _fromSlots = new(() => (row, _) => row[index]);
            _fromCursor = canUseCursor ? row => row.Entities![place] : null;
            return;
        }

        var arguments = Expression.Parameter(typeof(QueryArguments), "arguments");
        var fromSlots = Expression.Lambda<Func<object?[], QueryArguments, object?>>(
            Finish(result, arguments, cursor: null),
            level.Row,
            arguments
        );
        _fromSlots = new(fromSlots.Compile);
        if (canUseCursor && runsNoUserCode && level.Layout.Entities.Count == 0)
        {
            var cursor = Expression.Parameter(typeof(RowCursor), "row");
            var fromCursor = Expression.Lambda<Func<RowCursor, object?>>(
                Finish(result, Expression.Property(cursor, nameof(RowCursor.Arguments)), cursor),
                cursor
            );
            _fromCursor = (Unboxed(result) as RecordNode)?.Reader.FromCursor;
            _tiered = new TieredDelegate(fromCursor);
        }
    }

    public Func<object?[], QueryArguments, object?> FromSlots => _fromSlots.Value;

    /// <summary>Makes a result while the reader is open. Null where all rows must be read first.</summary>
    public Func<RowCursor, object?>? FromCursor => _fromCursor ?? _tiered?.Current;

    private static Expression Unboxed(Expression node) =>
        node is UnaryExpression { NodeType: ExpressionType.Convert, Method: null } cast
        && cast.Operand.Type.IsAssignableTo(cast.Type)
            ? Unboxed(cast.Operand)
            : node;

    private static Expression Finish(Expression result, Expression arguments, ParameterExpression? cursor) =>
        QueryCalls.Boxed(Evaluator.ReadArguments(new SlotReader(cursor).Visit(result), arguments));

    /// <summary>
    /// Converts the value of a slot. The database may give a number as another type than C# has, and the session may
    /// give a proxy of a base class.
    /// </summary>
    private static T? As<T>(object? value)
    {
        if (value is null or T)
        {
            return (T?)value;
        }

        if (value is INHibernateProxy)
        {
            return (T)Proxies.Unwrap(value);
        }

        var type = QueryCalls.UnwrapNullable(typeof(T));
        if (value is Enum)
        {
            value = Convert.ToInt64(value, CultureInfo.InvariantCulture);
        }

        return (T)((type.IsValueType ? StoredValues.ConvertTo(type, value) : null) ?? value);
    }

    private static T? ReadValue<T>(RowCursor row, int slot)
        where T : struct =>
        row.Columns[slot].TryRead(row.Cells, out T plain) ? plain : As<T?>(row.Columns[slot].Resolve(row));

    private static T? ReadObject<T>(RowCursor row, int slot) => As<T>(row.Columns[slot].Resolve(row));

    /// <summary>Replaces each slot with the code that reads it, from the cursor or else from the row's array.</summary>
    private sealed class SlotReader(ParameterExpression? cursor) : ExpressionVisitor
    {
        protected override Expression VisitExtension(Expression node) =>
            node switch
            {
                SlotNode slot when cursor is null => Expression.Call(
                    typeof(ResultMaterializer),
                    nameof(As),
                    [slot.Type],
                    Expression.ArrayIndex(slot.Level.Row, Expression.Constant(slot.Index))
                ),
                SlotNode slot => Expression.Call(
                    typeof(ResultMaterializer),
                    slot.Type.IsValueType ? nameof(ReadValue) : nameof(ReadObject),
                    [QueryCalls.UnwrapNullable(slot.Type)],
                    cursor!,
                    Expression.Constant(slot.Index)
                ),
                RecordNode record when cursor is null => Expression.Invoke(
                    Expression.Constant(record.Reader.FromSlots),
                    record.Level.Row
                ),
                RecordNode record => Expression.Invoke(Expression.Constant(record.Reader.FromCursor), cursor!),
                _ => node,
            };
    }
}
