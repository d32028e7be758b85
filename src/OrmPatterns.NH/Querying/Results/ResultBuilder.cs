using System.Linq.Expressions;
using NHibernate;
using NHibernate.Linq;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// Decides which parts of a result the database gives: columns, entities, subqueries and lists. The rest of the last
/// <c>Select</c> runs in .NET on those, and so means exactly what it does in C#.
/// </summary>
internal sealed partial class ResultBuilder(ResultLevel level) : NullLifter
{
    private readonly Scope _scope = level.Scope;
    private readonly Dictionary<
        (EntityColumns Entity, ValueList<SqlExpression> Key, FetchRequest Fetch),
        SlotNode
    > _entities = [];
    private Expression? _wholeResult;
    private bool _mayRepeatRows;

    /// <summary>Whether nothing but the constructors of results and .NET's own methods run, so that the reader may still be open.</summary>
    public bool RunsNoUserCode { get; private set; } = true;

    private TranslationContext Context => _scope.Context;

    /// <summary>The level's element in terms of slots.</summary>
    /// <param name="type">The type that it must have.</param>
    /// <param name="mayRepeatRows">Whether a collection may be joined.</param>
    public Expression Build(Type type, bool mayRepeatRows)
    {
        _wholeResult = _scope.Reduce(level.Query.Element);
        _mayRepeatRows = mayRepeatRows;
        return Exactly(level.Query.Element, type);
    }

    protected override Expression? Read(Expression node)
    {
        RunsNoUserCode &= !IsUserCode(node);
        if (
            node is MethodCallExpression marker
            && marker.Method.DeclaringType == typeof(QueryMarkers)
            && ReadMarker(marker) is { } marked
        )
        {
            return marked;
        }

        if (ExpressionFacts.Of(node).HasFreeParameter)
        {
            return null;
        }

        if (JsonLists.TryReadWhole(_scope, node, Exactly) is { } fromDocument)
        {
            return fromDocument;
        }

        if (
            node is MethodCallExpression call
            && QueryCalls.IsOperator(call)
            && _scope.IsRowSequence(call.Arguments[0])
            && ReadOperator(call) is { } result
        )
        {
            return result;
        }

        // The session may hold the entity as a proxy, whose own type says nothing.
        if (
            node is MethodCallExpression { Method.Name: nameof(GetType), Object: { } owner }
            && _scope.Resolve(owner) is EntityNode
        )
        {
            return LiftCall(Expression.Call(typeof(Proxies), nameof(Proxies.ClassOf), null, QueryCalls.Boxed(owner)));
        }

        var resolved = _scope.Resolve(node);
        if (resolved is RowNode row)
        {
            return ReadNode(row);
        }

        if (resolved != node)
        {
            return Lift(resolved);
        }

        if (node is not (ConditionalExpression or UnaryExpression) && _scope.IsRowSequence(node))
        {
            return ReadList(node, node.Type);
        }

        if (RunsOnlyInSql(node))
        {
            return ReadValue(_scope.ToSql(node), node.Type);
        }

        return Context.IsView ? ViewRules.Apply(_scope, node, isWhole: node == _wholeResult, this) : null;
    }

    protected override Func<Exception> NullFailure(Expression node)
    {
        var quote = TranslationContext.Quote(node);
        var type = node.Type.Name;
        if (Context.IsView)
        {
            return () =>
                new QueryException(
                    $"The view read a null for {quote}, which {type} cannot hold. Declare it as {type}?."
                );
        }

        var isOfSequence =
            !ExpressionFacts.Of(node).HasFreeParameter && _scope.Resolve(node) is ValueNode { IsOfSequence: true };
        var cause = isOfSequence
            ? $"Sequence contains no elements, so '{quote}' has no value."
            : $"'{quote}' is null in a row.";
        return () => new InvalidOperationException($"{cause} {type} cannot hold that. Cast it to {type}?.");
    }

    private static bool IsUserCode(Expression node) =>
        node switch
        {
            MethodCallExpression call => call.Method.Module.Assembly != typeof(object).Assembly
                && call.Method.DeclaringType != typeof(QueryMarkers)
                && !QueryCalls.IsOperator(call),
            _ => node is LambdaExpression or InvocationExpression,
        };

    private bool RunsOnlyInSql(Expression node) =>
        _scope.IsApplicationFunction(node)
        || node switch
        {
            MethodCallExpression call => IsSqlOnlyCall(call),
            BinaryExpression { NodeType: ExpressionType.Equal or ExpressionType.NotEqual } test => IsStoredObject(
                test.Left
            ) || IsStoredObject(test.Right),
            TypeBinaryExpression test => IsStoredObject(test.Expression),
            _ => false,
        };

    private bool IsSqlOnlyCall(MethodCallExpression call)
    {
        if (
            call.Method.DeclaringType == typeof(QueryMarkers)
            || call.Method is { DeclaringType.Name: "SqlMethods" } or { Name: nameof(LinqExtensionMethods.MappedAs) }
        )
        {
            return true;
        }

        // Unlike .NET's, the database's Substring does not fail for a short text.
        if (call.Method.Name == nameof(string.Substring) && !Context.IsView && IsColumn(call.Object))
        {
            return true;
        }

        if (call.Method.Name == nameof(Equals) && call.Arguments.Prepend(call.Object).Any(IsStoredObject))
        {
            return true;
        }

        return Subqueries.AsOperator(call) is { Method.Name: "Contains", Arguments: [_, var item] }
            && IsStoredObject(item);
    }

    private bool IsColumn(Expression? node) => node is not null && _scope.Resolve(node) is ValueNode;

    /// <summary>
    /// Whether the node is an entity, a component or a collection, which .NET would have to load to compare it.
    /// </summary>
    private bool IsStoredObject(Expression? node) =>
        node is not null
        && _scope.StripConversions(node) switch
        {
            EntityNode or ComponentNode or CollectionNode => true,
            ConditionalExpression choice => !Structures.IsScalar(choice.Type)
                && (
                    IsStoredObject(choice.IfTrue) || IsStoredObject(choice.IfFalse) || _scope.Reduce(node) is PickedNode
                ),
            MethodCallExpression { Method.Name: nameof(GetType) } call => IsStoredObject(call.Object),
            _ => false,
        };

    private Expression? ReadMarker(MethodCallExpression call)
    {
        if (call.Method.Name == nameof(QueryMarkers.View))
        {
            var wasView = Context.IsView;
            Context.IsView = true;
            _wholeResult = call.Arguments[0];
            var view = Exactly(call.Arguments[0], call.Type);
            Context.IsView = wasView;
            return view;
        }

        if (call.Method.Name != nameof(QueryMarkers.Record))
        {
            return null;
        }

        // A record reads its columns by their places, so each gets the next slot.
        foreach (var (index, column) in ((NewArrayExpression)_scope.Resolve(call.Arguments[1])).Expressions.Index())
        {
            var slot = (SlotNode)ReadNode((RowNode)_scope.StripConversions(column));
            if (slot.Index != index)
            {
                level.Add(level.Layout.Slots[slot.Index]);
            }
        }

        return new RecordNode(level, (RecordReader)Context.Assume(call.Arguments[0])!);
    }

    private Expression ReadNode(RowNode node) =>
        node switch
        {
            ValueNode value => ReadValue(value.AsResult ?? value.Value, value.Type),
            ListItemNode item => ReadValue(item.Column(), item.Type),
            EntityNode entity => ReadEntity(entity),
            ComponentNode component
                when Components.NeedsOwner(component.Mapping) && component.Owner is { } entity && !Context.IsView =>
                Components.ReadFrom(ReadEntity(entity), component),
            ComponentNode component => ReadComponent(component),
            CollectionNode collection => ReadList(collection, collection.Type),
            GroupNode group => Expression.New(
                typeof(Group<,>).MakeGenericType(group.Type.GetGenericArguments()).GetConstructors()[0],
                Exactly(group.Key, group.Type.GetGenericArguments()[0]),
                ReadList(group.Elements, typeof(List<>).MakeGenericType(QueryCalls.ElementOf(group)))
            ),
            _ => Expression.Default(QueryCalls.MakeNullable(node.Type)),
        };

    private SlotNode ReadComponent(ComponentNode component)
    {
        var owner = level.LevelOf(component.Columns);
        return new SlotNode(
            owner,
            owner.SlotOf(component.Mapping, component.Columns),
            QueryCalls.MakeNullable(component.Type)
        );
    }

    private SlotNode ReadValue(SqlExpression value, Type type)
    {
        var owner = level.LevelOf([value]);
        return new SlotNode(owner, owner.SlotOf(value.TypeMapping, [value]), QueryCalls.MakeNullable(type));
    }

    private Expression ReadEntity(EntityNode entity)
    {
        if (Context.IsView)
        {
            throw ViewRules.Refuse(entity, "A view holds no entity. Name its members, or give it a record of its own.");
        }

        var key = entity is ReferenceNode reference ? reference.ForeignKey : ((TableNode)entity).Key;
        var name = (entity.Entity, ValueList.Create<SqlExpression>([.. key]), entity.View.Fetch);
        if (!_entities.TryGetValue(name, out var slot))
        {
            var owner = level.LevelOf(key);
            var index = new EntityResults(owner).Add(entity, _mayRepeatRows && entity == _wholeResult);
            slot = new SlotNode(owner, index, entity.Type);
            _entities[name] = slot;
        }

        slot = new SlotNode(slot.Level, slot.Index, entity.Type);
        var guard = entity.View.Guard;
        return guard == Sql.True
            ? slot
            : Expression.Condition(
                IsTrue(ReadValue(Sql.AsValue(guard), typeof(bool))),
                slot,
                Expression.Default(entity.Type)
            );
    }
}
