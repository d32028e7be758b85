using System.Linq.Expressions;
using static System.Linq.Expressions.Expression;

namespace OrmPatterns.NH.Tests.Linq;

/// <summary>A sequence as far as it has been generated.</summary>
/// <param name="Query">Its expression.</param>
/// <param name="IsOrdered">Whether its order is defined, so that the database must give the very same.</param>
public readonly record struct Rows(Expression Query, bool IsOrdered)
{
    public Type Element => Query.Type.GetInterfaces().Prepend(Query.Type).First(IsSequence).GetGenericArguments()[0];

    private static bool IsSequence(Type type) =>
        type.IsGenericType && type.GetGenericTypeDefinition() == typeof(IEnumerable<>);
}

/// <summary>
/// Generates a query from a seed. One seed gives the same query for the database and for objects, except that the second spells out
/// that a path through null is null. This part chains operators.
/// </summary>
/// <param name="seed">Decides all.</param>
/// <param name="roots">All authors, books and shelves.</param>
/// <param name="forObjects">Whether LINQ to objects will run it.</param>
public sealed partial class RandomQuery(int seed, Expression[] roots, bool forObjects)
{
    private readonly Random _random = new(seed);

    // Each join multiplies the rows, and each subquery the work for a row.
    private int _joinsLeft = 2;
    private int _subqueriesLeft = 5;

    /// <summary>A chain of one to six operators, perhaps with a list in its elements or an operator that ends it.</summary>
    public Rows Read()
    {
        var rows = Chain(Root(), [], _random.Next(1, 7));
        return _random.Next(8) switch
        {
            0 => new Rows(Terminal(rows, []), IsOrdered: true),
            1 => WithLists(rows, [], depth: 2),
            2 => WholeGroups(Ordered(rows, [])),
            _ => rows,
        };
    }

    /// <summary>A chain whose elements are entities of the type. Some may be null, and some may come twice.</summary>
    public Expression Entities(Type type)
    {
        var rows = Chain(Root(), [], _random.Next(1, 6));
        return Apply(rows, "Select", Lambda(rows, [], scope => Entity(type, scope) ?? Pick(Sequence(type), []))).Query;
    }

    private static Rows Apply(Rows rows, string name, params Expression[] arguments) =>
        rows with
        {
            Query = Operator(rows, name, arguments),
        };

    /// <summary>Calls the overload of an operator that takes these arguments.</summary>
    private static MethodCallExpression Operator(Rows rows, string name, params Expression[] arguments)
    {
        var owner =
            rows.Query.Type.IsAssignableTo(typeof(IQueryable)) && name != "ToList"
                ? typeof(Queryable)
                : typeof(Enumerable);
        var results = arguments.OfType<LambdaExpression>().Select(lambda => lambda.ReturnType).ToList();
        Type[] types = name switch
        {
            "Select"
            or "GroupBy"
            or "OrderBy"
            or "OrderByDescending"
            or "ThenBy"
            or "DistinctBy"
            or "CountBy"
            or "MinBy"
            or "MaxBy" => [rows.Element, results[0]],
            "SelectMany" => [rows.Element, results[0].GetGenericArguments()[0], results[1]],
            "Join" or "LeftJoin" or "RightJoin" or "GroupJoin" =>
            [
                rows.Element,
                new Rows(arguments[0], false).Element,
                results[0],
                results[2],
            ],
            "Sum" or "Average" => [],
            _ => [rows.Element],
        };
        return Call(owner, name, types, [rows.Query, .. arguments]);
    }

    private static LambdaExpression Lambda(Rows rows, Expression[] outer, Func<Expression[], Expression> body)
    {
        var row = Parameter(rows.Element, $"x{outer.Length}");
        return Expression.Lambda(body([.. outer, row]), row);
    }

    private static NewExpression PairOf(Expression first, Expression second) =>
        New(typeof(Pair<,>).MakeGenericType(first.Type, second.Type).GetConstructors()[0], first, second);

    private T OneOf<T>(params T[] choices) => choices[_random.Next(choices.Length)];

    private bool Chance(int percent) => _random.Next(100) < percent;

    private Rows Root() => Sequence(OneOf(typeof(Author), typeof(Book), typeof(Book), typeof(Shelf)));

    private Rows Sequence(Type entity)
    {
        var rows = new Rows(roots.First(root => new Rows(root, false).Element == entity), IsOrdered: false);
        if (entity == typeof(Author) && Chance(15) && _subqueriesLeft-- > 0)
        {
            rows = Tree(rows, []);
        }

        return Chance(30) ? Ordered(rows, []) : rows;
    }

    private Rows Tree(Rows authors, Expression[] outer)
    {
        var starts = Apply(authors, "Where", Lambda(authors, outer, scope => Condition(scope, depth: 0)));
        var direction = OneOf(nameof(TreeExtensions.Descendants), nameof(TreeExtensions.Ancestors));
        var depth = OneOf<int?>(null, null, 0, 1, 2);
        if (forObjects)
        {
            return authors with
            {
                Query = Call(
                    typeof(MentorTree),
                    direction,
                    [],
                    starts.Query,
                    authors.Query,
                    Constant(depth, typeof(int?))
                ),
            };
        }

        Expression<Func<Author, Author?>> mentor = author => author.Mentor;
        return authors with
        {
            Query = Call(
                typeof(TreeExtensions),
                direction,
                [typeof(Author)],
                starts.Query,
                Quote(mentor),
                Constant(depth, typeof(int?))
            ),
        };
    }

    private Rows Chain(Rows rows, Expression[] outer, int length) =>
        Enumerable.Range(0, length).Aggregate(rows, (chain, _) => Step(chain, outer));

    private Rows Step(Rows rows, Expression[] outer) =>
        _random.Next(20) switch
        {
            < 4 => Apply(rows, "Where", Lambda(rows, outer, scope => Condition(scope, depth: 2))),
            < 7 => Apply(rows, "Select", Lambda(rows, outer, scope => Shape(scope, depth: 2))),
            < 9 => Apply(rows, OneOf("OrderBy", "OrderByDescending"), Lambda(rows, outer, Scalar)),
            < 11 => Apply(
                Ordered(rows, outer),
                OneOf("Take", "Take", "Skip", "TakeLast"),
                Constant(_random.Next(-1, 7))
            ),
            11 => Apply(rows, "Distinct"),
            12 => Chance(50)
                ? Apply(Ordered(rows, outer), "DistinctBy", Lambda(rows, outer, Key))
                : Apply(Ordered(rows, outer), "Reverse"),
            < 15 => Grouped(rows, outer),
            15 => Combined(rows, outer),
            16 => Narrowed(rows),
            _ when _joinsLeft-- > 0 => Chance(50) ? Flattened(rows, outer) : Joined(rows, outer),
            _ => Apply(rows, "DefaultIfEmpty"),
        };

    /// <summary>Sorts by a random key, and then by all that the elements show. Those that still tie cannot be told apart.</summary>
    private Rows Ordered(Rows rows, Expression[] outer)
    {
        if (rows.IsOrdered)
        {
            return rows;
        }

        rows = Apply(rows, OneOf("OrderBy", "OrderByDescending"), Lambda(rows, outer, Scalar));
        var row = Parameter(rows.Element, "row");
        return Identity(row).Aggregate(rows, (sorted, key) => Apply(sorted, "ThenBy", Expression.Lambda(key, row))) with
        {
            IsOrdered = true,
        };
    }

    private Rows Narrowed(Rows rows)
    {
        if (rows.Element != typeof(Book))
        {
            return Apply(rows, "DefaultIfEmpty");
        }

        var owner = rows.Query.Type.IsAssignableTo(typeof(IQueryable)) ? typeof(Queryable) : typeof(Enumerable);
        var narrowed = Call(owner, "OfType", [OneOf(typeof(Novel), typeof(Manual))], rows.Query);
        return rows with { Query = Chance(50) ? narrowed : Call(owner, "Cast", [typeof(Book)], narrowed) };
    }

    private Rows Grouped(Rows rows, Expression[] outer)
    {
        var key = Lambda(rows, outer, Key);
        if (Chance(10))
        {
            // .NET takes no null for this key.
            key = Expression.Lambda(PairOf(key.Body, Number()), key.Parameters);
            var counts = Apply(
                rows,
                "CountBy",
                key,
                Constant(null, typeof(IEqualityComparer<>).MakeGenericType(key.ReturnType))
            );
            return Apply(
                counts,
                "Select",
                Lambda(counts, [], scope =>
                    PairOf(Property(scope[0], "Key"), Convert(Property(scope[0], "Value"), typeof(int?)))
                )
            );
        }

        var groups = Apply(rows, "GroupBy", key);
        if (Chance(30))
        {
            groups = Apply(
                groups,
                "Where",
                Lambda(groups, outer, scope => GreaterThan(Aggregate(Elements(scope), outer), Number()))
            );
        }

        if (Chance(20))
        {
            var top = Lambda(groups, outer, scope =>
                AsSequence(Apply(Ordered(Elements(scope), outer), "Take", Constant(_random.Next(3))))
            );
            return SelectMany(groups, top, (_, element) => element);
        }

        return Apply(groups, "Select", Lambda(groups, outer, scope =>
            {
                var ofKey = Property(scope[^1], "Key");
                var elements = Chain(
                    Elements(scope),
                    [.. outer, ofKey],
                    _random.Next(-2, 3) is > 0 and var length ? length : 0
                );
                return PairOf(ofKey, Chance(25) ? Pick(elements, outer) : Aggregate(elements, outer));
            }));

        Rows Elements(Expression[] scope) => rows with { Query = scope[^1] };
    }

    private Rows WholeGroups(Rows rows) => Apply(rows, "GroupBy", Lambda(rows, [], Key));

    /// <summary>A set operation with another sequence of the same type.</summary>
    private Rows Combined(Rows rows, Expression[] outer)
    {
        var other = Chance(50) ? rows : Root();
        other = Apply(other, "Where", Lambda(other, outer, scope => Condition(scope, depth: 1)));
        if (Chance(25))
        {
            other = Apply(Ordered(other, outer), "Take", Constant(3));
        }

        if (other.Element != rows.Element)
        {
            other = Apply(other, "Select", Lambda(other, outer, scope => OfType(rows.Element, scope)));
        }

        var name = OneOf("Concat", "Union", "Except", "Intersect");
        return Apply(rows, name, other.Query) with
        {
            IsOrdered = rows.IsOrdered && (other.IsOrdered || name is "Except" or "Intersect"),
        };
    }

    private Rows Flattened(Rows rows, Expression[] outer)
    {
        Rows inner = default;
        var collection = Lambda(rows, outer, scope =>
        {
            inner = Subsequence(scope);
            return AsSequence(Chance(40) ? Apply(inner, "DefaultIfEmpty") : inner);
        });
        var keepsOwner = Chance(60);
        return SelectMany(rows, collection, (owner, item) => keepsOwner ? PairOf(owner, item) : item) with
        {
            IsOrdered = rows.IsOrdered && inner.IsOrdered,
        };
    }

    private Rows Joined(Rows rows, Expression[] outer)
    {
        var inner = Chain(Root(), [], _random.Next(3));
        var outerKey = Lambda(rows, outer, Key);
        var innerKey = Lambda(inner, [], scope => OfType(outerKey.ReturnType, scope));
        var name = OneOf("Join", "LeftJoin", "RightJoin", "GroupJoin");
        var left = Parameter(rows.Element, "left");
        var right = Parameter(
            name == "GroupJoin" ? typeof(IEnumerable<>).MakeGenericType(inner.Element) : inner.Element,
            "right"
        );
        var result = PairOf(left, name == "GroupJoin" ? Aggregate(inner with { Query = right }, [left]) : right);
        var joined = Apply(rows, name, inner.Query, outerKey, innerKey, Expression.Lambda(result, left, right));
        return joined with { IsOrdered = rows.IsOrdered && (inner.IsOrdered || name == "GroupJoin") };
    }

    private static UnaryExpression AsSequence(Rows rows) =>
        Convert(rows.Query, typeof(IEnumerable<>).MakeGenericType(rows.Element));

    private static Rows SelectMany(
        Rows rows,
        LambdaExpression collection,
        Func<Expression, Expression, Expression> result
    )
    {
        var owner = Parameter(rows.Element, "owner");
        var item = Parameter(collection.ReturnType.GetGenericArguments()[0], "item");
        return Apply(rows, "SelectMany", collection, Expression.Lambda(result(owner, item), owner, item));
    }

    private Rows WithLists(Rows rows, Expression[] outer, int depth) =>
        Apply(rows, "Select", Lambda(rows, outer, scope =>
            {
                var elements = Ordered(Subsequence(scope), scope);
                if (depth > 1 && Chance(30))
                {
                    elements = WithLists(elements, scope, depth - 1);
                }

                return PairOf(Shape(scope, depth: 1), Operator(elements, "ToList"));
            }));

    private Expression Terminal(Rows rows, Expression[] outer) =>
        _random.Next(3) switch
        {
            0 => Aggregate(rows, outer),
            1 => Pick(rows, outer),
            _ => Quantifier(rows, outer),
        };
}
