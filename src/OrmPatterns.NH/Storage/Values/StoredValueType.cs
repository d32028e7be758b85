using System.Collections;
using System.Data;
using System.Data.Common;
using System.Globalization;
using NHibernate.Dialect;
using NHibernate.Engine;
using NHibernate.SqlTypes;
using NHibernate.Type;
using NHibernate.UserTypes;

namespace OrmPatterns.NH.Storage.Values;

/// <summary>Stands in for one of NHibernate's own types, and reads its values in any format and without loss.</summary>
internal sealed class StoredValueType : PrimitiveType, IDiscriminatorType, IVersionType, IParameterizedType
{
    private const string TypeKey = "type";
    private const string MemberKey = "member";

    private PrimitiveType _inner = NHibernate.NHibernateUtil.DateTime;
    private string _member = "A computed value";
    private ValueKind _kind;

    public StoredValueType()
        : base(SqlTypeFactory.DateTime) { }

    public override string Name => _inner.Name;

    public override Type ReturnedClass => _inner.ReturnedClass;

    public override Type PrimitiveClass => _inner.PrimitiveClass;

    public override object DefaultValue => _inner.DefaultValue;

    // NHibernate's TimeOnly keeps whole seconds only.
    public override SqlType SqlType => _inner is TimeOnlyAsTimeType ? SqlTypeFactory.Time : _inner.SqlType;

    public IComparer Comparator => ((IVersionType)_inner).Comparator;

    public static ValueKind KindOf(IType type) =>
        type switch
        {
            StoredValueType stored => stored._kind,
            CharBooleanType or DbTimestampType => ValueKind.Other,
            TimeSpanType => ValueKind.Duration,
            BooleanType
            or GuidType
            or DecimalType
            or AbstractDateTimeType
            or DateTimeOffsetType
            or DateOnlyAsDateType
            or TimeOnlyAsTimeType
            or TimeType
            or TimeAsTimeSpanType when type.GetType().Assembly == typeof(IType).Assembly => ValueKinds.Of(
                ((NullableType)type).SqlType.DbType
            ),
            _ => ValueKind.Other,
        };

    public static Dictionary<string, string> Parameters(IType type, string member) =>
        new() { [TypeKey] = type.Name, [MemberKey] = member };

    /// <summary>The stand-in for the type, or the type itself if it needs none.</summary>
    public static IType For(IType type)
    {
        if (type is StoredValueType || KindOf(type) == ValueKind.Other)
        {
            return type;
        }

        return new StoredValueType { _inner = (PrimitiveType)type, _kind = KindOf(type) };
    }

    public void SetParameterValues(IDictionary<string, string> parameters)
    {
        _inner = (PrimitiveType)TypeFactory.Basic(parameters[TypeKey]);
        _kind = KindOf(_inner);
        _member = parameters[MemberKey];
    }

    public override object Get(DbDataReader rs, int index, ISessionImplementor session)
    {
        var stored = rs[index];
        return StoredValues.Read(_kind, stored) switch
        {
            null => throw new DatabaseException(
                $"{_member} cannot be read: its column holds a {stored.GetType().Name} that is in no known format of a {ReturnedClass.Name}. "
                    + "Correct the stored value, or map the member with a user type that reads it.",
                inner: null
            ),
            DateTime timestamp => FromTimestamp(timestamp),
            TimeSpan time when ReturnedClass == typeof(TimeOnly) => TimeOnly.FromTimeSpan(time),
            TimeSpan time when ReturnedClass == typeof(DateTime) => (DateTime)DefaultValue + time,
            var value => value,
        };
    }

    public override void Set(DbCommand cmd, object value, int index, ISessionImplementor session)
    {
        if (value is TimeOnly time)
        {
            cmd.Parameters[index].Value = time;
        }
        else
        {
            _inner.Set(cmd, value, index, session);
        }
    }

    public override bool IsEqual(object x, object y) =>
        _inner is TimeOnlyAsTimeType ? Equals(x, y) : _inner.IsEqual(x, y);

    public override int GetHashCode(object x) => _inner.GetHashCode(x);

    public override string ObjectToSQLString(object value, Dialect dialect) => _inner.ObjectToSQLString(value, dialect);

    public object StringToObject(string xml) =>
        _inner is IIdentifierType id
            ? id.StringToObject(xml)
            : Convert.ChangeType(xml, ReturnedClass, CultureInfo.InvariantCulture);

    object IVersionType.FromStringValue(string xml) => ((IVersionType)_inner).FromStringValue(xml);

    public object Seed(ISessionImplementor session) => AsVersion(((IVersionType)_inner).Seed(session), current: null);

    public object Next(object current, ISessionImplementor session) =>
        AsVersion(((IVersionType)_inner).Next(current, session), current);

    public Task<object> SeedAsync(ISessionImplementor session, CancellationToken cancellationToken) =>
        Task.FromResult(Seed(session));

    public Task<object> NextAsync(object current, ISessionImplementor session, CancellationToken cancellationToken) =>
        Task.FromResult(Next(current, session));

    // Whole milliseconds come back from a coarser column as they were sent. A version must also differ from the one before.
    private static object AsVersion(object next, object? current)
    {
        if (next is not DateTime time)
        {
            return next;
        }

        var earliest = ((current as DateTime?)?.Ticks ?? 0) + TimeSpan.TicksPerMillisecond;
        var milliseconds = Math.Max(time.Ticks, earliest) / TimeSpan.TicksPerMillisecond;
        return new DateTime(milliseconds * TimeSpan.TicksPerMillisecond, time.Kind);
    }

    private object FromTimestamp(DateTime timestamp) =>
        _inner switch
        {
            DateTimeOffsetType => (object)new DateTimeOffset(Instants.ToUtc(timestamp)),
            DateOnlyAsDateType => DateOnly.FromDateTime(Instants.ToUtc(timestamp)),
            UtcDateTimeType or UtcDateTimeNoMsType => Instants.ToUtc(timestamp),
            LocalDateType => Instants.ToLocal(timestamp).Date,
            LocalDateTimeType or LocalDateTimeNoMsType => Instants.ToLocal(timestamp),
            _ => _inner.SqlType.DbType == DbType.Date ? timestamp.Date : timestamp,
        };
}
