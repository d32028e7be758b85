using System.Collections;
using System.Globalization;
using System.Linq.Expressions;
using System.Text;
using NHibernate;
using NHibernate.Type;
using OrmPatterns.NH.Generated;
using OrmPatterns.NH.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>A condition as method names, examples and query strings state it. Its values are the arguments from <c>Argument</c> on.</summary>
internal sealed record ConditionText(string Path, ConditionKind Kind, int Argument, bool Not = false, bool IgnoreCase = false);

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
        var isWhole = text.Kind is ConditionKind.Equal or ConditionKind.In or ConditionKind.Null || IsOnCollection || (EnumMembers is not null && text.Kind is ConditionKind.Containing or ConditionKind.Empty);
        if (!isWhole && (Path.Element.IsEntityType || Path.Element.IsComponentType))
        {
            throw new QueryException($"{entity.Name}.{Path} is not a single value, so {text.Kind} does not apply to it. Name one of its members.");
        }
    }

    public PropertyPath Path { get; }

    /// <summary>Whether it is about the collection at the end of the path, rather than about one of its elements.</summary>
    public bool IsOnCollection => Path.EndsInCollection && _text.Kind is ConditionKind.Empty or ConditionKind.Containing;

    private Array? EnumMembers => EnumSetMatching.MembersOf(Path.Element);

    // By name, "High" is less than "Low". The members that satisfy the comparison are listed instead.
    private bool ComparesEnumNames => Path.ValueType.IsEnum && ValueKinds.Of(Path.Element.SqlTypes(Path.Entity.Factory)[0].DbType) == ValueKind.Text;

    /// <summary>Reads a list argument once, so that it can be a lazy sequence.</summary>
    public void Settle(object?[] arguments)
    {
        if (_text.Kind == ConditionKind.In && arguments[_text.Argument] is not List<object?[]>)
        {
            arguments[_text.Argument] = (arguments[_text.Argument] as IEnumerable ?? (object?[])[null]).Cast<object?>().Select(Split).ToList();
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
                shape.Append(Keys(arguments).Exists(IsWhole) ? 'k' : '-').Append(Keys(arguments).Exists(IsNull) ? 'n' : '-');
                break;
            case ConditionKind.LessThan or ConditionKind.LessThanEqual or ConditionKind.GreaterThan or ConditionKind.GreaterThanEqual or ConditionKind.Between:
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
            var any = Predicates.Any(Path.On(owner, from), Path.Steps[^1], _text.Kind == ConditionKind.Empty ? null : item => IsEqual(item, Path.Steps.Length, slots).Test);
            return _text.Not == (_text.Kind == ConditionKind.Empty) ? any : Expression.Not(any);
        }

        if (EnumMembers is { } members && _text.Kind is ConditionKind.Containing or ConditionKind.Empty)
        {
            var has = _text.Kind == ConditionKind.Containing
                ? EnumSetMatching.Contains(Path.On(owner, from), members, slots, arguments => arguments[_text.Argument])
                : SqlOperators.Any(members.Cast<object>().Select(member => EnumSetMatching.Contains(Path.On(owner, from), members, slots, _ => member)));
            return _text.Not == (_text.Kind == ConditionKind.Empty) ? has : Expression.Not(has);
        }

        var (test, unknownIfNull) = _text.Kind switch
        {
            ConditionKind.Null => (IsNull(owner, from), []),
            ConditionKind.True or ConditionKind.False => (SqlOperators.Equal(Path.On(owner, from), slots.Add(Path.Element, _ => _text.Kind == ConditionKind.True)), [Path]),
            ConditionKind.Equal => IsEqual(owner, from, slots),
            ConditionKind.In => IsIn(owner, from, slots),
            ConditionKind.Like or ConditionKind.StartingWith or ConditionKind.EndingWith or ConditionKind.Containing => Matches(owner, from, slots),
            _ => (IsInRange(Path.On(owner, from), slots), (IEnumerable<PropertyPath>)[Path]),
        };

        // In SQL the negation of a comparison with null is not true. In C# it is.
        var nulls = unknownIfNull.Where(leaf => leaf.CanBeNull).Select(leaf => SqlOperators.IsNull(leaf.On(owner, from)));
        return _text.Not ? SqlOperators.Any(nulls.Prepend(Expression.Not(test))) : test;
    }

    private static bool IsWhole(object?[] key) => Array.TrueForAll(key, part => part is not null);

    private static bool IsNull(object?[] key) => Array.TrueForAll(key, part => part is null);

    // A pattern must not end in its escape character.
    private static string Pattern(string text) => (text.Length - text.TrimEnd('\\').Length) % 2 == 1 ? text + '\\' : text;

    private List<object?[]> Keys(object?[] arguments) => (List<object?[]>)arguments[_text.Argument]!;

    private object?[] Split(object? value)
    {
        var isOtherNumber = value is not null && Path.Element is NullableType && Type.GetTypeCode(Path.ValueType) is >= TypeCode.SByte and <= TypeCode.Decimal
            && !Path.ValueType.IsEnum && value.GetType() != Path.ValueType;
        return _parts.Split(isOtherNumber ? Convert.ChangeType(value, Path.ValueType, CultureInfo.InvariantCulture) : value);
    }

    private bool IgnoresCase(PropertyPath leaf) => _text.IgnoreCase && leaf.ValueType == typeof(string);

    private Expression Fold(PropertyPath leaf, Expression value) => IgnoresCase(leaf) ? SqlOperators.Upper(value) : value;

    // NHibernate knows when a reference needs its table to tell whether it is there.
    private Expression IsNull(Expression owner, int from) => Path.Element.IsEntityType
        ? Expression.Equal(Path.On(owner, from), Expression.Constant(null))
        : SqlOperators.All(Path.Leaves.Select(leaf => SqlOperators.IsNull(leaf.On(owner, from))));

    private (Expression Test, IEnumerable<PropertyPath> Compared) IsEqual(Expression owner, int from, Slots slots)
    {
        var given = Split(slots.Arguments[_text.Argument]);
        if (IsNull(given))
        {
            return (IsNull(owner, from), []);
        }

        var tests = Path.Leaves.Select((leaf, i) => given[i] is null
            ? SqlOperators.IsNull(leaf.On(owner, from))
            : SqlOperators.Equal(Fold(leaf, leaf.On(owner, from)), Fold(leaf, slots.Add(leaf.Element, arguments => Split(arguments[_text.Argument])[i]))));
        return (SqlOperators.All(tests), Path.Leaves.Where((_, i) => given[i] is not null));
    }

    private (Expression Test, IEnumerable<PropertyPath> Compared) IsIn(Expression owner, int from, Slots slots)
    {
        var tests = new List<Expression>();
        if (Keys(slots.Arguments).Exists(IsWhole))
        {
            var list = slots.Add(KeyList.ParameterType, arguments => _parts.ListOf(Keys(arguments).Where(IsWhole).Select(FoldKey)));
            tests.Add(SqlOperators.InKeySet(list, Path.Leaves.Select(leaf => Fold(leaf, leaf.On(owner, from)))));
        }

        var hasNull = Keys(slots.Arguments).Exists(IsNull);
        return (SqlOperators.Any(hasNull ? [.. tests, IsNull(owner, from)] : tests), hasNull || tests.Count == 0 ? [] : Path.Leaves);
    }

    private object?[] FoldKey(object?[] key) =>
        _text.IgnoreCase ? [.. key.Select((part, i) => IgnoresCase(Path.Leaves[i]) ? ((string)part!).ToUpperInvariant() : part)] : key;

    private (Expression Test, IEnumerable<PropertyPath> Compared) Matches(Expression owner, int from, Slots slots)
    {
        if (slots.Arguments[_text.Argument] is null)
        {
            return (IsNull(owner, from), []);
        }

        var part = slots.Add(NHibernateUtil.String, arguments => _text.Kind == ConditionKind.Like ? Pattern((string)arguments[_text.Argument]!) : arguments[_text.Argument]);
        return (SqlOperators.Matches(_text.Kind, Fold(Path, Path.On(owner, from)), Fold(Path, part)), [Path]);
    }

    private (bool Greater, bool OrEqual)[] Bounds => _text.Kind switch
    {
        ConditionKind.Between => [(true, true), (false, true)],
        var one => [(one is ConditionKind.GreaterThan or ConditionKind.GreaterThanEqual, one is ConditionKind.GreaterThanEqual or ConditionKind.LessThanEqual)],
    };

    private bool MatchesNothing(object?[] arguments) =>
        arguments.AsSpan(_text.Argument, Bounds.Length).Contains(null) || (ComparesEnumNames && !MembersInRange(arguments).Any());

    private IEnumerable<object?[]> MembersInRange(object?[] arguments) =>
        from Enum member in Enum.GetValues(Path.ValueType)
        where Bounds.Select((bound, i) => member.CompareTo(arguments[_text.Argument + i]) is var order && (order == 0 ? bound.OrEqual : order > 0 == bound.Greater)).All(holds => holds)
        select new object?[] { member };

    private Expression IsInRange(Expression value, Slots slots) =>
        MatchesNothing(slots.Arguments) ? SqlOperators.Never
        : ComparesEnumNames ? SqlOperators.InKeySet(slots.Add(KeyList.ParameterType, arguments => _parts.ListOf(MembersInRange(arguments))), [value])
        : SqlOperators.All(Bounds.Select((bound, i) => SqlOperators.Compare(
            Fold(Path, value), Fold(Path, slots.Add(Path.Element, arguments => Split(arguments[_text.Argument + i])[0])), bound.Greater, bound.OrEqual)));
}
