using System.Linq.Expressions;
using NHibernate.Mapping;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>Casts, <c>is</c>, <c>as</c> and <c>GetType</c>.</summary>
internal static class TypeTests
{
    public static Expression ReduceCast(this Scope scope, UnaryExpression cast)
    {
        var isScalar = Structures.IsScalar(cast.Type);
        if (isScalar && Structures.IsScalar(cast.Operand.Type))
        {
            return cast;
        }

        var operand = scope.Reduce(cast.Operand);
        if (!isScalar)
        {
            return scope.Cast(operand, cast.Type, yieldsNull: cast.NodeType == ExpressionType.TypeAs);
        }

        // The value is unboxed, or has a user type.
        if (QueryCalls.Plain(operand.Type) == QueryCalls.Plain(cast.Type))
        {
            return operand;
        }

        var isNumber = Numbers.IsNumber(operand.Type) && Numbers.IsNumber(cast.Type);
        return isNumber ? Expression.Convert(operand, cast.Type) : cast;
    }

    /// <summary>Whether the value is of the type or of one below it, or with <paramref name="isExact"/>, of that very type.</summary>
    public static SqlExpression IsInstance(this Scope scope, Expression value, Type type, bool isExact = false)
    {
        switch (scope.Resolve(value))
        {
            case EntityNode entity:
                var classes = entity
                    .Entity.Classes.Where(one => one.MappedClass?.IsAbstract != true || one.HasProxyInterface())
                    .ToList();
                var matching = classes.FindAll(one => Matches(one.MappedClass) || Matches(one.ProxyInterface));
                if (matching.Count == classes.Count)
                {
                    return scope.Exists(entity);
                }

                return Sql.And(entity.View.Guard, scope.HasClass(entity, matching, classes));
            case ComponentNode { Mapping.IsAnyType: true } any:
                return scope.NamesClass(any, Matches);
            case ConditionalExpression choice:
                var test = scope.ToCondition(choice.Test);
                return Sql.Or(
                    Sql.And(test, scope.IsInstance(choice.IfTrue, type, isExact)),
                    Sql.And(Sql.Not(test), scope.IsInstance(choice.IfFalse, type, isExact))
                );
            case var other when other.IsEvaluable():
                return scope.Context.Holds(other, given => Matches(given?.GetType())) ? Sql.True : Sql.False;
            case var other when other is RowNode || other.Type.IsSealed || Structures.PartsOf(other) is not null:
                return Matches(QueryCalls.Plain(other.Type)) ? Sql.Not(scope.IsNull(other)) : Sql.False;
            default:
                throw scope.Context.Refuse(value, "Only the class of an entity can be tested.");
        }

        bool Matches(Type? own) => own is not null && (isExact ? own == type : own.IsAssignableTo(type));
    }

    /// <summary>A member of a reference to any class, read from whichever class it names.</summary>
    public static Expression? ReadOfAny(this Scope scope, ComponentNode any, string name, Type type)
    {
        var targets = scope.ClassesOf(any);
        if (targets.Count > 0 && targets.TrueForAll(target => target.IdentifierProperty?.Name == name))
        {
            return new ValueNode(any.Columns[1], type, $"{any.Description}.{name}");
        }

        Expression? value = null;
        foreach (var target in targets.Where(one => !targets.Contains(one.Superclass)))
        {
            if (scope.ReadProperty(scope.Narrow(any, target), name, type) is not { } own)
            {
                return null;
            }

            value = value is null
                ? own
                : Structures.Choose(Expression.TypeIs(any, target.MappedClass), own, value, type);
        }

        return value;
    }

    private static bool HasProxyInterface(this PersistentClass entity) =>
        entity.ProxyInterface is { IsInterface: true };

    private static Expression Cast(this Scope scope, Expression operand, Type type, bool yieldsNull)
    {
        switch (operand)
        {
            case EntityNode entity:
                return scope.CastEntity(entity, type, yieldsNull);
            case ComponentNode { Mapping.IsAnyType: true } any
                when scope.ClassesOf(any).Find(one => one.MappedClass == type) is { } target:
                return scope.Narrow(any, target);
            case PickedNode picked when !Structures.IsScalar(picked.Type):
                return picked.Then(element =>
                    yieldsNull ? Expression.TypeAs(element, type) : QueryCalls.As(element, type)
                );
            case ConditionalExpression choice
                when !Structures.IsScalar(choice.Type) && !choice.Type.IsAssignableTo(type):
                var ifTrue = scope.Cast(scope.Reduce(choice.IfTrue), type, yieldsNull);
                var ifFalse = scope.Cast(scope.Reduce(choice.IfFalse), type, yieldsNull);
                return Structures.Choose(choice.Test, ifTrue, ifFalse, type);
            case NullNode:
            case var _
                when Structures.PartsOf(operand) is not null && !operand.Type.IsAssignableTo(QueryCalls.Plain(type)):
                return new NullNode(type);
            default:
                return operand;
        }
    }

    private static RowNode CastEntity(this Scope scope, EntityNode entity, Type type, bool yieldsNull)
    {
        var view = entity.View;
        if (entity.Type.IsAssignableTo(type) || view.Class.MappedClass?.IsAssignableTo(type) == true)
        {
            return entity.Type.IsAssignableTo(type) ? entity : entity.With(view with { Type = type });
        }

        var subclasses = view
            .Class.SubclassIterator.Where(one => one.MappedClass?.IsAssignableTo(type) == true)
            .ToList();
        if (subclasses.Count == 0)
        {
            return new NullNode(type);
        }

        var highest = subclasses.FindAll(one => !subclasses.Contains(one.Superclass));
        view = view with { Type = type, Class = highest is [var only] ? only : view.Class };
        return entity.With(
            yieldsNull ? view with { Guard = scope.IsInstance(entity, type) } : view with { MayBeOtherClass = true }
        );
    }

    private static SqlExpression HasClass(
        this Scope scope,
        EntityNode entity,
        List<PersistentClass> matching,
        List<PersistentClass> all
    )
    {
        if (matching.Count == 0)
        {
            return Sql.False;
        }

        var table = scope.TableOf(entity);
        var values = matching.ConvertAll(DiscriminatorOf);

        // One class may stand for all values that no other has.
        var listed = values.Contains("not null") ? all.Except(matching).Select(DiscriminatorOf).ToList() : values;
        var literals = listed.FindAll(value => value is not ("null" or "not null"));
        var isListed = Sql.Or(
            literals.Count == 0
                ? Sql.False
                : Sql.Predicate($"{{0}} in ({string.Join(", ", literals)})", table.Discriminator),
            listed.Contains("null") ? Sql.And(Sql.IsNotNull(table.Key[0]), Sql.IsNull(table.Discriminator)) : Sql.False
        );
        return listed == values ? isListed : Sql.And(Sql.IsNotNull(table.Key[0]), Sql.Not(isListed));

        string DiscriminatorOf(PersistentClass one) =>
            scope.Context.Catalog.Entity(one.EntityName).Persister.DiscriminatorSQLValue;
    }

    /// <summary>The classes that a reference to any class can name.</summary>
    private static List<PersistentClass> ClassesOf(this Scope scope, ComponentNode any)
    {
        var mapping = (AnyType)any.Mapping;
        var classes = scope.Context.Catalog.Model.Configuration.ClassMappings.Where(one =>
            one.MappedClass?.IsAssignableTo(any.Type) == true
            && one.Identifier.Type.ReturnedClass == mapping.Subtypes[1].ReturnedClass
        );
        var listed = AnyValues.ListedClasses(mapping);
        return [.. classes.Where(one => listed?.Contains(one.EntityName) != false)];
    }

    private static SqlExpression NamesClass(this Scope scope, ComponentNode any, Func<Type?, bool> matches)
    {
        var column = any.Columns[0];
        var names = scope
            .ClassesOf(any)
            .Where(one => matches(one.MappedClass))
            .Select(one => QueryValue.Constant(one.EntityName));
        return Sql.Or(
            names.Select(name => Sql.Compare(Comparator.Equal, column, new SqlParameter(name, column.TypeMapping)))
        );
    }

    private static ReferenceNode Narrow(this Scope scope, ComponentNode any, PersistentClass target)
    {
        var isOfClass = scope.NamesClass(any, type => type?.IsAssignableTo(target.MappedClass) == true);
        var view = new EntityView(scope.Context.Catalog.Entity(target.EntityName), target.MappedClass, any.Description);
        return new ReferenceNode(
            view,
            [.. any.Columns.Skip(1).Select(column => Sql.OnlyIf(isOfClass, column))],
            new ReferenceKind(IsFiltered: true)
        );
    }
}
