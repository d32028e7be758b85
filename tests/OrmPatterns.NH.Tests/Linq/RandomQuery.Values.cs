using System.Linq.Expressions;
using static System.Linq.Expressions.Expression;

namespace OrmPatterns.NH.Tests.Linq;

/// <summary>This part generates the bodies of lambdas. A scope is the parameters that they can read.</summary>
public sealed partial class RandomQuery
{
    private static readonly Type[] EntityTypes = [typeof(Author), typeof(Book), typeof(Shelf)];

    private static bool IsPair(Type type) => type.IsGenericType && type.GetGenericTypeDefinition() == typeof(Pair<,>);

    private static Type OrNull(Type type) =>
        type.IsValueType && Nullable.GetUnderlyingType(type) is null ? typeof(Nullable<>).MakeGenericType(type) : type;

    private static Expression As(Expression value, Type type) => value.Type == type ? value : Convert(value, type);

    /// <summary>Reads something of an owner that may be null.</summary>
    private Expression Through(Expression owner, Func<Expression, Expression> read, Expression? ifNull = null)
    {
        if (!forObjects)
        {
            var value = read(owner);
            return As(value, ifNull?.Type ?? OrNull(value.Type));
        }

        var known = Variable(owner.Type);
        var result = read(known);
        var otherwise = ifNull ?? Default(OrNull(result.Type));
        return Block(
            [known],
            Expression.Condition(
                ReferenceEqual(Assign(known, owner), Constant(null)),
                otherwise,
                As(result, otherwise.Type),
                otherwise.Type
            )
        );
    }

    private Expression Member(Expression owner, string path) =>
        path.Split('.').Aggregate(owner, (value, name) => Through(value, known => Property(known, name)));

    /// <summary>Values that tell an element from all that are not equal to it.</summary>
    private IEnumerable<Expression> Identity(Expression element)
    {
        if (IsPair(element.Type))
        {
            return
            [
                ReferenceEqual(element, Constant(null)),
                .. Identity(Member(element, "First")),
                .. Identity(Member(element, "Second")),
            ];
        }

        if (element.Type == typeof(Shelf))
        {
            return [Member(element, "Id.Room"), Member(element, "Id.Place")];
        }

        return [Array.Exists(EntityTypes, element.Type.IsAssignableTo) ? Member(element, "Id") : element];
    }

    /// <summary>All that paths of members lead to from a value, the value too.</summary>
    private IEnumerable<Expression> Reachable(Expression value, int references)
    {
        string[] paths = value.Type.Name switch
        {
            nameof(Author) =>
            [
                "Id",
                "Name",
                "Age",
                "Standing",
                "IsActive",
                "Mentor",
                "Profile.Motto",
                "Profile.Prizes",
                "Profile.Earlier.Prizes",
            ],
            nameof(Shelf) => ["Id.Room", "Id.Place", "Width"],
            nameof(Book) => ["Id", "Title", "Price", "Rating", "Published", "Author", "Shelf"],
            nameof(Novel) or nameof(Manual) => ["Id", "Title", "Size", "Author"],
            _ => IsPair(value.Type) ? ["First", "Second"] : [],
        };
        var left = IsPair(value.Type) ? references : references - 1;
        return (
            references == 0
                ? []
                : paths.SelectMany(path => Reachable(Member(value, path), IsPair(value.Type) ? references : left))
        ).Prepend(value);
    }

    /// <summary>Mostly of the innermost lambda. Null if there is none of the type.</summary>
    private Expression? Find(Type type, Expression[] scope)
    {
        var start = scope.Length == 0 || Chance(25) ? scope : scope[^1..];
        var found = start
            .SelectMany(value => Reachable(value, references: Chance(60) ? 1 : 3))
            .Where(value => value.Type.IsAssignableTo(type))
            .ToArray();
        return found.Length == 0 ? null : As(OneOf(found), type);
    }

    private Expression? Entity(Type type, Expression[] scope) => Find(type, scope) ?? Find(type, scope);

    private Expression OfType(Type type, Expression[] scope)
    {
        if (IsPair(type))
        {
            var parts = Array.ConvertAll(type.GetGenericArguments(), part => OfType(part, scope));
            return PairOf(parts[0], parts[1]);
        }

        if (type == typeof(int?))
        {
            return Integer(scope, depth: 1);
        }

        return type == typeof(string) ? Text(scope, depth: 1) : Entity(type, scope) ?? Constant(null, type);
    }

    private Expression Shape(Expression[] scope, int depth) =>
        _random.Next(7) switch
        {
            < 3 when depth > 0 => PairOf(Shape(scope, depth - 1), Shape(scope, depth - 1)),
            < 5 when Entity(OneOf(EntityTypes), scope) is { } entity => entity,
            5 when _subqueriesLeft-- > 0 => Pick(Subsequence(scope), scope),
            _ => Scalar(scope),
        };

    private Expression Key(Expression[] scope) =>
        _random.Next(6) switch
        {
            0 => PairOf(Scalar(scope), Scalar(scope)),
            1 when Entity(OneOf(EntityTypes), scope) is { } entity => entity,
            _ => Scalar(scope),
        };

    private Expression Scalar(Expression[] scope) =>
        _random.Next(10) switch
        {
            < 3 => Text(scope, depth: 1),
            3 when Find(typeof(decimal?), scope) is { } price => Chance(50)
                ? price
                : Multiply(price, Convert(Integer(scope, depth: 0), typeof(decimal?))),
            _ => Integer(scope, depth: 1),
        };

    private ConstantExpression Number() => Constant(OneOf<int?>(0, 1, 2, 2, 3, 5, -1, null), typeof(int?));

    private ConstantExpression Word() => Constant(OneOf("ab", "b", "a", "", "c", null), typeof(string));

    private Expression Integer(Expression[] scope, int depth) =>
        (depth == 0 ? 0 : _random.Next(20)) switch
        {
            9 => MakeBinary(
                OneOf(ExpressionType.Add, ExpressionType.Subtract, ExpressionType.Multiply),
                Integer(scope, depth - 1),
                Integer(scope, depth - 1)
            ),
            10 => MakeBinary(
                OneOf(ExpressionType.Divide, ExpressionType.Modulo),
                Integer(scope, depth - 1),
                Constant(OneOf(2, 3, -2), typeof(int?))
            ),
            11 => Coalesce(Integer(scope, depth - 1), Number()),
            12 => Expression.Condition(Condition(scope, depth - 1), Integer(scope, depth - 1), Number()),
            13 => Member(Text(scope, depth - 1), "Length"),
            14 when Find(typeof(Standing?), scope) is { } standing => Convert(standing, typeof(int?)),
            15 when Find(typeof(Book), scope) is { } book => Chance(50)
                ? Member(TypeAs(book, OneOf(typeof(Novel), typeof(Manual))), "Size")
                : Through(book, known => Property(Property(known, "Published"), "Month")),
            16 when Find(typeof(decimal?), scope) is { } price => Convert(price, typeof(int?)),
            > 16 when _subqueriesLeft-- > 0 => Aggregate(Subsequence(scope), scope),
            _ => Find(typeof(int?), scope) ?? Number(),
        };

    private Expression Text(Expression[] scope, int depth) =>
        (depth == 0 ? 0 : _random.Next(10)) switch
        {
            7 => Add(
                Text(scope, depth - 1),
                Chance(50) ? Word() : Text(scope, depth - 1),
                typeof(string).GetMethod(nameof(string.Concat), [typeof(string), typeof(string)])
            ),
            8 => Coalesce(Text(scope, depth - 1), Word()),
            9 => Expression.Condition(Condition(scope, depth - 1), Word(), Text(scope, depth - 1)),
            _ => Find(typeof(string), scope) ?? Constant("b"),
        };

    private Expression Condition(Expression[] scope, int depth) =>
        _random.Next(depth == 0 ? 12 : 20) switch
        {
            0 or 1 => MakeBinary(
                OneOf(ExpressionType.Equal, ExpressionType.NotEqual),
                Text(scope, depth),
                Chance(50) ? Word() : Text(scope, 0)
            ),
            2 => Through(
                Text(scope, 0),
                Matches(OneOf("Contains", "StartsWith", "EndsWith"), OneOf("a", "b", "")),
                Constant(false)
            ),
            3 when Entity(OneOf(EntityTypes), scope) is { } entity => Equal(
                entity,
                Chance(50) ? Constant(null, entity.Type) : OfType(entity.Type, scope)
            ),
            4 when Find(typeof(Book), scope) is { } book => TypeIs(book, OneOf(typeof(Novel), typeof(Manual))),
            5 when Find(typeof(Standing?), scope) is { } standing => MakeBinary(
                Comparison(),
                Convert(standing, typeof(int?)),
                Number()
            ),
            6 when Find(typeof(bool?), scope) is { } flag => Equal(flag, Constant(Chance(50), typeof(bool?))),
            7 => Operator(
                new Rows(
                    Constant(Enumerable.Range(0, _random.Next(4)).Select(_ => (int?)Number().Value).ToList()),
                    false
                ),
                "Contains",
                Integer(scope, 0)
            ),
            12 or 13 => Not(Condition(scope, depth - 1)),
            14 or 15 or 16 => MakeBinary(
                OneOf(ExpressionType.AndAlso, ExpressionType.OrElse),
                Condition(scope, depth - 1),
                Condition(scope, depth - 1)
            ),
            > 16 when _subqueriesLeft-- > 0 => Quantifier(Subsequence(scope), scope),
            _ => MakeBinary(Comparison(), Integer(scope, depth), Chance(60) ? Number() : Integer(scope, 0)),
        };

    private static Func<Expression, Expression> Matches(string method, string part) =>
        text => Call(text, typeof(string).GetMethod(method, [typeof(string)])!, Constant(part));

    private ExpressionType Comparison() =>
        OneOf(
            ExpressionType.Equal,
            ExpressionType.NotEqual,
            ExpressionType.NotEqual,
            ExpressionType.LessThan,
            ExpressionType.GreaterThan,
            ExpressionType.GreaterThanOrEqual
        );

    /// <summary>A collection of an entity in the scope, or a query that a condition ties to it, and up to two operators.</summary>
    private Rows Subsequence(Expression[] scope)
    {
        Rows rows;
        if (Chance(12) && Entity(typeof(Author), scope) is { } author)
        {
            var noYears = Constant(Array.Empty<int?>(), typeof(IEnumerable<int?>));
            rows = new Rows(
                Through(Member(author, "Profile"), profile => Property(profile, "Years"), noYears),
                IsOrdered: true
            );
        }
        else if (Chance(6))
        {
            rows = Tree(new Rows(roots[0], IsOrdered: false), scope);
        }
        else if (Chance(75) && Entity(OneOf(typeof(Author), typeof(Author), typeof(Shelf)), scope) is { } owner)
        {
            var name = owner.Type == typeof(Author) && Chance(25) ? "Tags" : "Books";
            var none =
                name == "Tags"
                    ? Constant(Array.Empty<string>(), typeof(IEnumerable<string>))
                    : Constant(Array.Empty<Book>(), typeof(IEnumerable<Book>));
            rows = new Rows(Through(owner, known => Property(known, name), none), IsOrdered: true);
        }
        else
        {
            rows = Root();
            rows = Apply(
                rows,
                "Where",
                Lambda(rows, scope, inner => MakeBinary(Comparison(), Integer(inner[^1..], 0), Integer(scope, 0)))
            );
        }

        return Chain(rows, scope, OneOf(0, 0, 1, 1, 2));
    }

    private Expression Aggregate(Rows rows, Expression[] outer)
    {
        if (Chance(35))
        {
            return Convert(
                Chance(50)
                    ? Operator(rows, "Count")
                    : Operator(rows, "Count", Lambda(rows, outer, scope => Condition(scope, depth: 1))),
                typeof(int?)
            );
        }

        var name = OneOf("Sum", "Min", "Max", "Average");
        return As(
            Operator(Apply(rows, "Select", Lambda(rows, outer, scope => Integer(scope, depth: 1))), name),
            typeof(int?)
        );
    }

    private MethodCallExpression Pick(Rows rows, Expression[] outer)
    {
        rows = Ordered(rows, outer);
        return _random.Next(5) switch
        {
            0 => Operator(rows, "LastOrDefault"),
            1 => Operator(rows, "ElementAtOrDefault", Constant(_random.Next(-1, 3))),
            2 => Operator(rows, OneOf("MinBy", "MaxBy"), Lambda(rows, outer, scope => Integer(scope, depth: 0))),
            _ => Operator(rows, "FirstOrDefault"),
        };
    }

    private MethodCallExpression Quantifier(Rows rows, Expression[] outer) =>
        _random.Next(4) switch
        {
            0 => Operator(rows, "Any"),
            1 => Operator(rows, "Contains", OfType(rows.Element, outer)),
            _ => Operator(rows, OneOf("Any", "All"), Lambda(rows, outer, scope => Condition(scope, depth: 1))),
        };
}
