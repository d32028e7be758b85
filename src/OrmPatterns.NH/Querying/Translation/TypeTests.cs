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
        if (QueryCalls.UnwrapNullable(operand.Type) == QueryCalls.UnwrapNullable(cast.Type))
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
                    .Entity.Classes.Where(mapped =>
                        mapped.MappedClass?.IsAbstract != true || mapped.HasProxyInterface()
                    )
                    .ToList();
                var matching = classes.FindAll(mapped => Matches(mapped.MappedClass) || Matches(mapped.ProxyInterface));
                if (matching.Count == classes.Count)
                {
                    return scope.Exists(entity);
                }

                return Sql.And(entity.View.Guard, scope.HasClass(entity, matching, classes));
            case ComponentNode { Mapping.IsAnyType: true } any:
                return scope.NamesClass(any, Matches);
            case ValueNode document when scope.IsJsonInstance(document, Matches) is { } isInstance:
                return isInstance;
            case ConditionalExpression choice:
                var test = scope.ToCondition(choice.Test);
                return Sql.Or(
                    Sql.And(test, scope.IsInstance(choice.IfTrue, type, isExact)),
                    Sql.And(Sql.Not(test), scope.IsInstance(choice.IfFalse, type, isExact))
                );
            case var other when other.IsEvaluable():
                return scope.Context.Holds(other, instance => Matches(instance?.GetType())) ? Sql.True : Sql.False;
            case var other when other is RowNode || other.Type.IsSealed || Structures.PartsOf(other) is not null:
                return Matches(QueryCalls.UnwrapNullable(other.Type)) ? Sql.Not(scope.IsNull(other)) : Sql.False;
            default:
                throw scope.Context.Refuse(value, "Only the class of an entity can be tested.");
        }

        bool Matches(Type? candidate) =>
            candidate is not null && (isExact ? candidate == type : candidate.IsAssignableTo(type));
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
        foreach (var target in targets.Where(mapped => !targets.Contains(mapped.Superclass)))
        {
            if (scope.ReadProperty(scope.Narrow(any, target), name, type) is not { } ofTarget)
            {
                return null;
            }

            value = value is null
                ? ofTarget
                : Structures.Choose(Expression.TypeIs(any, target.MappedClass), ofTarget, value, type);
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
                when scope.ClassesOf(any).Find(mapped => mapped.MappedClass == type) is { } target:
                return scope.Narrow(any, target);
            case ValueNode document
                when JsonValues.TypeOf(document) is { Contract.PolymorphismOptions: not null }
                    && !document.Type.IsAssignableTo(type):
                return scope.CastJson(document, type);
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
                when Structures.PartsOf(operand) is not null
                    && !operand.Type.IsAssignableTo(QueryCalls.UnwrapNullable(type)):
                return new NullNode(type);
            default:
                return operand;
        }
    }

    private static RowNode CastEntity(this Scope scope, EntityNode entity, Type type, bool yieldsNull)
    {
        var view = entity.View;
        if (entity.Type.IsAssignableTo(type))
        {
            return entity;
        }

        if (view.Class.MappedClass?.IsAssignableTo(type) == true)
        {
            return entity.With(view with { Type = type });
        }

        var subclasses = view
            .Class.SubclassIterator.Where(mapped => mapped.MappedClass?.IsAssignableTo(type) == true)
            .ToList();
        if (subclasses.Count == 0)
        {
            return new NullNode(type);
        }

        var highest = subclasses.FindAll(mapped => !subclasses.Contains(mapped.Superclass));
        view = view with { Type = type, Class = highest is [var only] ? only : view.Class };
        return entity.With(
            yieldsNull ? view with { Guard = scope.IsInstance(entity, type) } : view with { MayBeOtherClass = true }
        );
    }

    /// <summary>Tests the discriminator of an entity for the matching classes.</summary>
    private static SqlExpression HasClass(
        this Scope scope,
        EntityNode entity,
        List<PersistentClass> matching,
        List<PersistentClass> allClasses
    )
    {
        if (matching.Count == 0)
        {
            return Sql.False;
        }

        var table = scope.TableOf(entity);
        var values = matching.ConvertAll(DiscriminatorOf);

        // The discriminator "not null" stands for all values that no other class has, so those others are excluded.
        var excludesOthers = values.Contains("not null");
        var listed = excludesOthers ? allClasses.Except(matching).Select(DiscriminatorOf).ToList() : values;
        var literals = listed.FindAll(value => value is not ("null" or "not null"));
        var hasListedValue =
            literals.Count == 0
                ? Sql.False
                : Sql.Predicate($"{{0}} in ({string.Join(", ", literals)})", table.Discriminator);
        var hasListedNull = listed.Contains("null")
            ? Sql.And(Sql.IsNotNull(table.Key[0]), Sql.IsNull(table.Discriminator))
            : Sql.False;
        var isListed = Sql.Or(hasListedValue, hasListedNull);
        return excludesOthers ? Sql.And(Sql.IsNotNull(table.Key[0]), Sql.Not(isListed)) : isListed;

        string DiscriminatorOf(PersistentClass mapped) =>
            scope.Context.Catalog.Entity(mapped.EntityName).Persister.DiscriminatorSQLValue;
    }

    /// <summary>The classes that a reference to any class can name.</summary>
    private static List<PersistentClass> ClassesOf(this Scope scope, ComponentNode any)
    {
        var mapping = (AnyType)any.Mapping;
        var classes = scope.Context.Catalog.Model.Configuration.ClassMappings.Where(mapped =>
            mapped.MappedClass?.IsAssignableTo(any.Type) == true
            && mapped.Identifier.Type.ReturnedClass == mapping.Subtypes[1].ReturnedClass
        );
        var listed = AnyValues.ListedClasses(mapping);
        return [.. classes.Where(mapped => listed?.Contains(mapped.EntityName) != false)];
    }

    private static SqlExpression NamesClass(this Scope scope, ComponentNode any, Func<Type?, bool> matches)
    {
        var column = any.Columns[0];
        var names = scope
            .ClassesOf(any)
            .Where(mapped => matches(mapped.MappedClass))
            .Select(mapped => QueryValue.Constant(mapped.EntityName));
        return Sql.Or(
            names.Select(name => Sql.Compare(Comparator.Equal, column, new SqlParameter(name, column.TypeMapping)))
        );
    }

    /// <summary>An <c>any</c> reference as a reference to one class. It is null where it names another class.</summary>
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
