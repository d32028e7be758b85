using System.Collections;
using System.Globalization;
using System.Linq.Expressions;
using System.Text;
using NHibernate;
using NHibernate.Type;
using OrmPatterns.NH.Generated;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>A condition as method names, examples and query strings state it. Its values are the arguments from <c>Argument</c> on.</summary>
internal sealed record ConditionText(
    string Path,
    ConditionKind Kind,
    int Argument,
    bool Not = false,
    bool IgnoreCase = false
);

/// <summary>One condition on a mapped member, with the meaning that it has in C#.</summary>
internal sealed class Condition
{
    private readonly ConditionText _text;
    private readonly KeyParts _parts;

    public Condition(EntityModel entity, ConditionText text)
    {
        _text = text;
        Path = entity.Path(text.Path);
        _parts = new KeyParts(Path.Element, entity.Factory);
        var isWhole =
            text.Kind is ConditionKind.Equal or ConditionKind.In or ConditionKind.Null
            || IsOnCollection
            || (EnumMembers is not null && text.Kind is ConditionKind.Containing or ConditionKind.Empty);
        if (!isWhole && (Path.Element.IsEntityType || Path.Element.IsComponentType))
        {
            throw new QueryException(
                $"{entity.Name}.{Path} is not a single value, so {text.Kind} does not apply to it. Name one of its members."
            );
        }
    }

    public PropertyPath Path { get; }

    /// <summary>Whether it is about the collection at the end of the path, rather than about one of its elements.</summary>
    public bool IsOnCollection =>
        Path.EndsInCollection && _text.Kind is ConditionKind.Empty or ConditionKind.Containing;

    private Array? EnumMembers => EnumSetMatching.MembersOf(Path.Element);

    // By name, "High" is less than "Low". The members that satisfy the comparison are listed instead.
    private bool ComparesEnumNames =>
        Path.ValueType.IsEnum && ValueKinds.Of(Path.Element.SqlTypes(Path.Entity.Factory)[0].DbType) == ValueKind.Text;

    /// <summary>Reads a list argument once, so that it can be a lazy sequence.</summary>
    public void Settle(object?[] arguments)
    {
        if (_text.Kind == ConditionKind.In && arguments[_text.Argument] is not List<object?[]>)
        {
            arguments[_text.Argument] = (arguments[_text.Argument] as IEnumerable ?? (object?[])[null])
                .Cast<object?>()
                .Select(Split)
                .ToList();
        }
    }

    /// <summary>Adds all that the expression takes from the arguments, other than their values.</summary>
    public void AppendShape(object?[] arguments, StringBuilder shape)
    {
        switch (_text.Kind)
        {
            case ConditionKind.Null or ConditionKind.Empty or ConditionKind.True or ConditionKind.False:
                break;
            case ConditionKind.In:
                shape.Append('(').AppendJoin(',', Masks(arguments)).Append(')');
                break;
            case ConditionKind.LessThan
            or ConditionKind.LessThanEqual
            or ConditionKind.GreaterThan
            or ConditionKind.GreaterThanEqual
            or ConditionKind.Between:
                shape.Append(MatchesNothing(arguments) ? '-' : 'v');
                break;
            default:
                Array.ForEach(Split(arguments[_text.Argument]), part => shape.Append(part is null ? 'n' : 'v'));
                break;
        }
    }

    /// <summary>The condition on <paramref name="owner"/>, which is what the first <paramref name="from"/> steps lead to.</summary>
    public Expression Build(Expression owner, int from, Slots slots)
    {
        if (IsOnCollection)
        {
            var any = Predicates.Any(
                Path.On(owner, from),
                Path.Steps[^1],
                _text.Kind == ConditionKind.Empty ? null : item => IsEqual(item, Path.Steps.Length, slots).Test
            );
            return _text.Not == (_text.Kind == ConditionKind.Empty) ? any : Expression.Not(any);
        }

        if (EnumMembers is { } members && _text.Kind is ConditionKind.Containing or ConditionKind.Empty)
        {
            var has =
                _text.Kind == ConditionKind.Containing
                    ? EnumSetMatching.Contains(Path.On(owner, from), members, slots, arguments =>
                        arguments[_text.Argument]
                    )
                    : SqlOperators.Any(
                        members
                            .Cast<object>()
                            .Select(member =>
                                EnumSetMatching.Contains(Path.On(owner, from), members, slots, _ => member)
                            )
                    );
            return _text.Not == (_text.Kind == ConditionKind.Empty) ? has : Expression.Not(has);
        }

        var (test, unknownIfNull) = _text.Kind switch
        {
            ConditionKind.Null => (IsNull(owner, from), []),
            ConditionKind.True or ConditionKind.False => (
                SqlOperators.Equal(
                    Path.On(owner, from),
                    slots.Add(Path.Element, _ => _text.Kind == ConditionKind.True)
                ),
                [Path]
            ),
            ConditionKind.Equal => IsEqual(owner, from, slots),
            ConditionKind.In => (IsIn(owner, from, slots), []),
            ConditionKind.Like or ConditionKind.StartingWith or ConditionKind.EndingWith or ConditionKind.Containing =>
                Matches(owner, from, slots),
            _ => (IsInRange(Path.On(owner, from), slots), (IEnumerable<PropertyPath>)[Path]),
        };

        // In SQL the negation of a comparison with null is not true. In C# it is.
        var nulls = unknownIfNull
            .Where(leaf => leaf.CanBeNull)
            .Select(leaf => SqlOperators.IsNull(leaf.On(owner, from)));
        return _text.Not ? SqlOperators.Any(nulls.Prepend(Expression.Not(test))) : test;
    }

    /// <summary>Which parts of a key are null, as bits.</summary>
    private static long MaskOf(object?[] key)
    {
        var mask = 0L;
        for (var i = 0; i < key.Length; i++)
        {
            mask |= key[i] is null ? 1L << i : 0;
        }

        return mask;
    }

    private static bool IsNull(object?[] key) => Array.TrueForAll(key, part => part is null);

    // A pattern must not end in its escape character.
    private static string Pattern(string text) =>
        (text.Length - text.TrimEnd('\\').Length) % 2 == 1 ? text + '\\' : text;

    private List<object?[]> Keys(object?[] arguments) => (List<object?[]>)arguments[_text.Argument]!;

    private object?[] Split(object? value)
    {
        var isOtherNumber =
            value is not null
            && Path.Element is NullableType
            && Type.GetTypeCode(Path.ValueType) is >= TypeCode.SByte and <= TypeCode.Decimal
            && !Path.ValueType.IsEnum
            && value.GetType() != Path.ValueType;
        var converted = isOtherNumber ? StoredValues.ConvertTo(Path.ValueType, value!) : value;
        return
            !isOtherNumber
            || (
                converted is not null
                && Equals(Convert.ChangeType(converted, value!.GetType(), CultureInfo.InvariantCulture), value)
            )
            ? _parts.Split(converted)
            : throw new InvalidSearchException(
                Path.ToString(),
                $"is a {Path.ValueType.Name}, which cannot hold the number that it is compared with."
            );
    }

    private bool IgnoresCase(PropertyPath leaf) => _text.IgnoreCase && leaf.ValueType == typeof(string);

    private Expression Fold(PropertyPath leaf, Expression value) =>
        IgnoresCase(leaf) ? SqlOperators.Upper(value) : value;

    // NHibernate knows when a reference needs its table to tell whether it is there.
    private Expression IsNull(Expression owner, int from) =>
        Path.Element.IsEntityType
            ? Expression.Equal(Path.On(owner, from), Expression.Constant(null))
            : SqlOperators.All(Path.Leaves.Select(leaf => SqlOperators.IsNull(leaf.On(owner, from))));

    private (Expression Test, IEnumerable<PropertyPath> Compared) IsEqual(Expression owner, int from, Slots slots)
    {
        var given = Split(slots.Arguments[_text.Argument]);
        if (IsNull(given))
        {
            return (IsNull(owner, from), []);
        }

        var tests = Path.Leaves.Select(
            (leaf, i) =>
                given[i] is null
                    ? SqlOperators.IsNull(leaf.On(owner, from))
                    : SqlOperators.Equal(
                        Fold(leaf, leaf.On(owner, from)),
                        Fold(leaf, slots.Add(leaf.Element, arguments => Split(arguments[_text.Argument])[i]))
                    )
        );
        return (SqlOperators.All(tests), Path.Leaves.Where((_, i) => given[i] is not null));
    }

    private IEnumerable<long> Masks(object?[] arguments) => Keys(arguments).Select(MaskOf).Distinct().Order();

    /// <summary>One key set for each pattern of null parts. The test is never unknown, so that it can be negated.</summary>
    private Expression IsIn(Expression owner, int from, Slots slots) =>
        SqlOperators.Any(
            Masks(slots.Arguments)
                .Select(mask =>
                {
                    var given = Enumerable.Range(0, Path.Leaves.Count).Where(i => (mask & (1L << i)) == 0).ToArray();
                    if (given.Length == 0)
                    {
                        return IsNull(owner, from);
                    }

                    IType[] types = [.. given.Select(i => _parts.Types[i])];
                    var list = slots.Add(KeyList.ParameterType, arguments => new KeyList(
                        types,
                        [
                            .. Keys(arguments)
                                .Where(key => MaskOf(key) == mask)
                                .Select(FoldKey)
                                .Select(key => mask == 0 ? key : Array.ConvertAll(given, i => key[i])),
                        ]
                    ));
                    var nulls = Path
                        .Leaves.Index()
                        .Where(leaf => !given.Contains(leaf.Index) || (_text.Not && leaf.Item.CanBeNull))
                        .Select(leaf =>
                            given.Contains(leaf.Index)
                                ? Expression.Not(SqlOperators.IsNull(leaf.Item.On(owner, from)))
                                : SqlOperators.IsNull(leaf.Item.On(owner, from))
                        );
                    return SqlOperators.All(
                        nulls.Prepend(
                            SqlOperators.InKeySet(
                                list,
                                given.Select(i => Fold(Path.Leaves[i], Path.Leaves[i].On(owner, from)))
                            )
                        )
                    );
                })
        );

    private object?[] FoldKey(object?[] key) =>
        _text.IgnoreCase
            ? [.. key.Select((part, i) => IgnoresCase(Path.Leaves[i]) ? ((string?)part)?.ToUpperInvariant() : part)]
            : key;

    private (Expression Test, IEnumerable<PropertyPath> Compared) Matches(Expression owner, int from, Slots slots)
    {
        if (slots.Arguments[_text.Argument] is null)
        {
            return (IsNull(owner, from), []);
        }

        var part = slots.Add(NHibernateUtil.String, arguments =>
            _text.Kind == ConditionKind.Like ? Pattern((string)arguments[_text.Argument]!) : arguments[_text.Argument]
        );
        return (SqlOperators.Matches(_text.Kind, Fold(Path, Path.On(owner, from)), Fold(Path, part)), [Path]);
    }

    private (bool Greater, bool OrEqual)[] Bounds =>
        _text.Kind switch
        {
            ConditionKind.Between => [(true, true), (false, true)],
            var one =>
            [
                (
                    one is ConditionKind.GreaterThan or ConditionKind.GreaterThanEqual,
                    one is ConditionKind.GreaterThanEqual or ConditionKind.LessThanEqual
                ),
            ],
        };

    private bool MatchesNothing(object?[] arguments) =>
        arguments.AsSpan(_text.Argument, Bounds.Length).Contains(null)
        || (ComparesEnumNames && !MembersInRange(arguments).Any());

    private IEnumerable<object?[]> MembersInRange(object?[] arguments) =>
        from Enum member in Path.ValueType.IsDefined(typeof(FlagsAttribute), inherit: false)
            ? throw new QueryException(
                $"{Path} holds flags by name, which have no order in SQL. Store it as a number, with CustomType."
            )
            : Enum.GetValues(Path.ValueType)
        where
            Bounds
                .Select(
                    (bound, i) =>
                        member.CompareTo(arguments[_text.Argument + i]) is var order
                        && (order == 0 ? bound.OrEqual : order > 0 == bound.Greater)
                )
                .All(holds => holds)
        select new object?[] { member };

    private Expression IsInRange(Expression value, Slots slots) =>
        MatchesNothing(slots.Arguments) ? SqlOperators.Never
        : ComparesEnumNames
            ? SqlOperators.InKeySet(
                slots.Add(KeyList.ParameterType, arguments => _parts.ListOf(MembersInRange(arguments))),
                [value]
            )
        : SqlOperators.All(
            Bounds.Select(
                (bound, i) =>
                    SqlOperators.Compare(
                        Fold(Path, value),
                        Fold(Path, slots.Add(Path.Element, arguments => Split(arguments[_text.Argument + i])[0])),
                        bound.Greater,
                        bound.OrEqual
                    )
            )
        );
}
