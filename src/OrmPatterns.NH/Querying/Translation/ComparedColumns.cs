using System.Collections;
using System.Linq.Expressions;
using System.Numerics;
using System.Reflection;
using NHibernate.Engine;
using NHibernate.Persister.Entity;
using NHibernate.Proxy;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// Compares a value of the row with the caller's values. It holds the columns of the former, and splits each of the
/// latter into one part for each column.
/// </summary>
internal sealed class ComparedColumns
{
    // A value that nothing can equal, such as an entity of another class, has no pattern of nulls.
    private static readonly BigInteger NoMatch = BigInteger.MinusOne;

    private readonly Scope _scope;
    private readonly Expression _value;
    private readonly List<SqlExpression> _columns = [];
    private readonly List<IType> _types = [];
    private readonly Splitter _split;

    private ComparedColumns(Scope scope, Expression value)
    {
        _scope = scope;
        _value = value;
        _split = Add(value);
    }

    /// <summary>Adds the parts of a value to a list. Returns false if nothing can equal it.</summary>
    private delegate bool Splitter(object? value, ISessionImplementor session, List<object?> parts);

    public static ComparedColumns Of(Scope scope, Expression value) => new(scope, value);

    /// <summary>Adds to <paramref name="parts"/> what each column of a mapped type holds for the value.</summary>
    public static void Split(IType type, object? value, ISessionImplementor session, List<object?> parts)
    {
        switch (type)
        {
            case CollectionType:
                break;
            case EntityType reference when reference.GetOwnerColumnSpan(session.Factory) == 0:
                break;
            case EntityType reference:
                Split(
                    reference.GetIdentifierOrUniqueKeyType(session.Factory),
                    ReferencedKey(reference, value, session),
                    session,
                    parts
                );
                break;
            case AnyType any when value is not null:
                var persister = session.Factory.GetEntityPersister(session.BestGuessEntityName(value));
                parts.Add(persister.EntityName);
                Split(any.Subtypes[1], IdOf(persister, value), session, parts);
                break;
            case IAbstractComponentType component:
                var values = value is null ? null : component.GetPropertyValues(value, session);
                foreach (var (i, part) in component.Subtypes.Index())
                {
                    Split(part, values?[i], session, parts);
                }

                break;
            default:
                parts.Add(value);
                break;
        }
    }

    public SqlExpression EqualTo(QueryValue value)
    {
        var split = _split;
        var parts = QueryValue.Once(call => PartsOf(split, value.Read(call), call.Session));
        var nulls = (BigInteger)_scope.Context.Ask(parts.Map(key => NullsOf((object?[]?)key)))!;
        return Matches(nulls, places => Sql.And(places.Select(EqualsPart)));

        SqlExpression EqualsPart(int place)
        {
            var part = parts.Map(key => ((object?[])key!)[place]);
            return Sql.Compare(Comparator.Equal, _columns[place], new SqlParameter(part, _types[place]));
        }
    }

    /// <summary>Tests against a list, which is sent as one parameter for each pattern of nulls in its items.</summary>
    public SqlExpression IsIn(QueryValue list)
    {
        var split = _split;
        var byNulls = QueryValue.Once(call =>
            ((IEnumerable)list.Read(call)!)
                .Cast<object?>()
                .Select(item => PartsOf(split, item, call.Session))
                .ToLookup(NullsOf)
        );

        // One column can be tested against an empty list, so an empty list needs no plan of its own.
        BigInteger[] always = _columns.Count == 1 ? [0] : [];
        var patterns = byNulls.Map(keys =>
            ValueList.Create<BigInteger>([
                .. ((ILookup<BigInteger, object?[]?>)keys!).Select(group => group.Key).Union(always).Order(),
            ])
        );
        var nullPatterns = (ValueList<BigInteger>)_scope.Context.Ask(patterns)!;
        return Sql.Or(nullPatterns.Select(nulls => Matches(nulls, places => IsInKeys(byNulls, nulls, places))));
    }

    /// <summary>The parts of a key at the given places.</summary>
    private static object?[] Pick(object?[] key, int[] places) =>
        places.Length == key.Length ? key : Array.ConvertAll(places, i => key[i]);

    private static object?[]? PartsOf(Splitter split, object? value, ISessionImplementor session)
    {
        var parts = new List<object?>(1);
        return split(value, session, parts) ? [.. parts] : null;
    }

    /// <summary>Which parts are null, as bits.</summary>
    private static BigInteger NullsOf(object?[]? parts)
    {
        if (parts is null)
        {
            return NoMatch;
        }

        var nulls = BigInteger.Zero;
        for (var i = 0; i < parts.Length; i++)
        {
            nulls |= parts[i] is null ? BigInteger.One << i : 0;
        }

        return nulls;
    }

    private static object? IdOf(IEntityPersister persister, object entity) =>
        entity is INHibernateProxy proxy ? proxy.HibernateLazyInitializer.Identifier : persister.GetIdentifier(entity);

    private static object? ReferencedKey(EntityType reference, object? entity, ISessionImplementor session)
    {
        if (entity is null)
        {
            return null;
        }

        var persister = session.Factory.GetEntityPersister(reference.GetAssociatedEntityName());
        return reference.IsReferenceToPrimaryKey
            ? IdOf(persister, entity)
            : persister.GetPropertyValue(Proxies.Unwrap(entity), reference.RHSUniqueKeyPropertyName);
    }

    private static Splitter ForEntity(IEntityPersister root) =>
        (entity, session, parts) =>
        {
            var id = IsOfHierarchy(root, entity, session) ? IdOf(root, entity!) : null;
            Split(root.IdentifierType, id, session, parts);
            return entity is null || id is not null;
        };

    private static bool IsOfHierarchy(IEntityPersister root, object? entity, ISessionImplementor session)
    {
        if (entity is not INHibernateProxy proxy)
        {
            return root.IsInstance(entity);
        }

        var persister = session.Factory.GetEntityPersister(proxy.HibernateLazyInitializer.EntityName);
        return persister.RootEntityName == root.EntityName;
    }

    private static Splitter ForComponent(IAbstractComponentType mapping) =>
        (component, session, parts) =>
        {
            Split(mapping, component, session, parts);
            return true;
        };

    private static Splitter ForStructure(List<Splitter> parts, List<MemberInfo?> members) =>
        (value, session, values) =>
            value is not null
            && parts.Index().All(part => part.Item(PartOf(value, part.Index, members[part.Index]), session, values));

    private static object? PartOf(object structure, int index, MemberInfo? member) =>
        member switch
        {
            PropertyInfo property => property.GetValue(structure),
            FieldInfo field => field.GetValue(structure),
            _ => ((IList)structure)[index],
        };

    private static Splitter ForSingle(Type type, bool isCastToNumber) =>
        (value, _, parts) =>
        {
            if (value is not null && isCastToNumber)
            {
                value = Comparisons.FromNumber(type, value);
            }

            parts.Add(value);
            return value is null || type.IsInstanceOfType(value);
        };

    /// <summary>Tests the columns at <paramref name="places"/> against the keys with one pattern of nulls.</summary>
    private SqlExpression IsInKeys(QueryValue keysByNulls, BigInteger nulls, int[] places)
    {
        var types = Array.ConvertAll(places, i => _types[i]);
        var keys = keysByNulls.MapOnce(lookup => new KeyList(
            types,
            [.. ((ILookup<BigInteger, object?[]?>)lookup!)[nulls].Select(key => Pick(key!, places))]
        ));
        return Sql.InList(Array.ConvertAll(places, i => _columns[i]), keys);
    }

    /// <summary>The test for values with one pattern of nulls.</summary>
    private SqlExpression Matches(BigInteger nulls, Func<int[], SqlExpression> compare)
    {
        if (nulls == NoMatch)
        {
            return Sql.False;
        }

        var isNull = Enumerable.Range(0, _columns.Count).ToLookup(i => (nulls & (BigInteger.One << i)) != 0);
        if (!isNull[false].Any() && Structures.PartsOf(_scope.StripConversions(_value)) is null)
        {
            return _scope.IsNull(_value);
        }

        var rest = isNull[false].Any() ? compare([.. isNull[false]]) : Sql.True;
        return Sql.And([rest, .. isNull[true].Select(i => Sql.IsNull(_columns[i]))]);
    }

    /// <summary>Adds the columns of an expression, and returns the splitter whose parts match them.</summary>
    private Splitter Add(Expression node)
    {
        var value = _scope.StripConversions(node);
        if (value is EntityNode entity)
        {
            AddColumns(_scope.KeyOf(entity));
            return ForEntity(_scope.Context.Factory.GetEntityPersister(entity.Entity.Persister.RootEntityName));
        }

        if (value is ComponentNode { Mapping: IAbstractComponentType mapping } component)
        {
            AddColumns(component.Columns);
            return ForComponent(mapping);
        }

        if (Structures.PartsOf(value) is { } structure)
        {
            var members = Structures.MembersOf(value).ToList();
            if (members.Contains(null) && value is not NewArrayExpression)
            {
                throw _scope.Context.Refuse(
                    value,
                    "Its constructor does not store each argument unchanged. Compare its members."
                );
            }

            return ForStructure([.. structure.Select(Add)], members);
        }

        var stored = _scope.BeforeCastToNumber(value);
        var type = QueryCalls.UnwrapNullable((stored ?? value).Type);
        var column = _scope.ToSql(stored ?? value);
        _columns.Add(column);
        _types.Add(Values.MappingFor(type, column.TypeMapping)!);
        return ForSingle(type, isCastToNumber: stored is not null);
    }

    private void AddColumns(IReadOnlyList<SqlExpression> columns)
    {
        _columns.AddRange(columns);
        _types.AddRange(columns.Select(column => column.TypeMapping));
    }
}
