using System.Data.Common;
using System.Globalization;
using System.Linq.Expressions;
using System.Reflection;
using NHibernate.Engine;
using NHibernate.SqlTypes;
using NHibernate.Type;

namespace OrmPatterns.NH.Storage.Values;

/// <summary>A struct such as <c>record struct ArticleId(long Value)</c>, stored as the one value that it wraps.</summary>
internal abstract class TypedIdType(NullableType inner, SqlType sqlType) : ImmutableType(sqlType), IIdentifierType
{
    public NullableType Inner { get; } = inner;

    /// <summary>The NHibernate type for the struct, or null if it is none that wraps one plain value.</summary>
    public static Type? For(Type id) => ValueOf(id) is null ? null : typeof(TypedIdType<>).MakeGenericType(id);

    /// <summary>The property that holds the wrapped value, or null if the type is no typed id.</summary>
    public static PropertyInfo? ValueOf(Type id)
    {
        if (!id.IsValueType || TypeFactory.GetDefaultTypeFor(id) is not null)
        {
            return null;
        }

        var fields = id.GetFields(BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic);
        if (fields.Length != 1)
        {
            return null;
        }

        var valueType = fields[0].FieldType;
        if (TypeFactory.GetDefaultTypeFor(valueType) is not NullableType || id.GetConstructor([valueType]) is null)
        {
            return null;
        }

        var properties = id.GetProperties(BindingFlags.Instance | BindingFlags.Public);
        return Array.Find(properties, property => property.PropertyType == valueType);
    }

    public abstract object Wrap(object value);

    public abstract object Unwrap(object id);

    public object StringToObject(string xml) =>
        Wrap(Convert.ChangeType(xml, Inner.ReturnedClass, CultureInfo.InvariantCulture));

    public override void Set(DbCommand cmd, object value, int index, ISessionImplementor session) =>
        Inner.NullSafeSet(cmd, Unwrap(value), index, session);

    public override object Get(DbDataReader rs, int index, ISessionImplementor session) =>
        Wrap(Inner.Get(rs, index, session));

    // Ordered updates compare ids.
    public override int Compare(object x, object y) => Inner.Compare(Unwrap(x), Unwrap(y));
}

internal sealed class TypedIdType<TId>() : TypedIdType(Plain, Plain.SqlType)
{
    private static readonly PropertyInfo Value = ValueOf(typeof(TId))!;
    private static readonly NullableType Plain = (NullableType)
        StoredValueType.For(TypeFactory.GetDefaultTypeFor(Value.PropertyType));
    private static readonly Func<object, object> Create = Compile(value =>
        Expression.New(typeof(TId).GetConstructor([Value.PropertyType])!, Expression.Convert(value, Value.PropertyType))
    );
    private static readonly Func<object, object> Read = Compile(id =>
        Expression.Property(Expression.Convert(id, typeof(TId)), Value)
    );

    public override string Name => typeof(TId).FullName!;

    public override Type ReturnedClass => typeof(TId);

    public override object Wrap(object value) => Create(value);

    public override object Unwrap(object id) => id is TId ? Read(id) : id;

    private static Func<object, object> Compile(Func<Expression, Expression> body)
    {
        var argument = Expression.Parameter(typeof(object));
        return Expression
            .Lambda<Func<object, object>>(Expression.Convert(body(argument), typeof(object)), argument)
            .Compile();
    }
}
